// Reads the header of a load, and then says in which cycles the chains shift.
//
// The header is one digit a cycle, and ends with the first digit that is not all ones. The sum of
// its digits is the pace. Before each shift the chains wait for pace * 4 cycles.
module chip_pacer (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [0:0] digit,
  output wire in_header,
  output wire shift
);

  reg header_q;
  reg [2:0] pace_q;
  reg [4:0] waited_q;

  wire too_soon;
  wire [4:0] left_over;

  assign {too_soon, left_over} = {1'b0, waited_q} - {1'd0, pace_q, 2'd0};

  assign in_header = header_q;
  assign shift     = !header_q && !too_soon;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      header_q <= 1'b1;
      pace_q   <= 3'd0;
      waited_q <= 5'd0;
    end else if (!enable) begin
      header_q <= 1'b1;
      pace_q   <= 3'd0;
      waited_q <= 5'd0;
    end else if (header_q) begin
      header_q <= &digit;
      pace_q   <= pace_q + {2'd0, digit};
    end else begin
      waited_q <= too_soon ? waited_q + 5'd1 : left_over;
    end
  end

endmodule
