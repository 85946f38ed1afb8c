// Ring generator and phase shifter.
//
// The feedback is the primitive polynomial x^16 + x^5 + x^3 + x^2 + 1.
// Its loops are nested about the middle of the ring, which keeps fan-out and logic depth low.
// The phase shifter reads the next state, so the last word of a load still reaches the chains.
module chip_ring (
  input  wire clk,
  input  wire rst_n,
  input  wire run,    // 0 empties the ring, and makes the slice 0
  input  wire [1:0] inject,
  output wire [7:0] slice
);

  // The stages that each channel flips.
  localparam [15:0] INJECTOR_0 = 16'h2362;
  localparam [15:0] INJECTOR_1 = 16'h841c;

  function automatic [15:0] advance(input [15:0] state, input [1:0] word);
    begin
      advance = {state[14:0], state[15]};
      advance[2] = advance[2] ^ state[12];
      advance[1] = advance[1] ^ state[13];
      advance[1] = advance[1] ^ state[14];
      advance = advance ^ (INJECTOR_0 & {16{word[0]}});
      advance = advance ^ (INJECTOR_1 & {16{word[1]}});
    end
  endfunction

  // Every output runs through the same sequence, each at a phase far from the others'.
  function automatic [7:0] phases(input [15:0] state);
    reg unused;
    begin
      unused = &state;
      phases[0] = state[7] ^ state[9] ^ state[11];
      phases[1] = state[3] ^ state[8] ^ state[15];
      phases[2] = state[4] ^ state[6] ^ state[12];
      phases[3] = state[1] ^ state[2] ^ state[5];
      phases[4] = state[0] ^ state[10] ^ state[14];
      phases[5] = state[2] ^ state[4] ^ state[13];
      phases[6] = state[0] ^ state[3] ^ state[6];
      phases[7] = state[10] ^ state[12] ^ state[15];
    end
  endfunction

  reg  [15:0] ring_q;
  wire [15:0] ring_d = advance(ring_q, inject) & {16{run}};

  assign slice = phases(ring_d);

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) ring_q <= 16'd0;
    else        ring_q <= ring_d;
  end

endmodule
