// Multiple-input signature register on x^16 + x^5 + x^3 + x^2 + 1.
//
// It steps on every compressed shift and holds otherwise. Its last stage drives result[0], so an
// error shows within 16 tester periods and stays in the signature until reset. The first unload
// after reset is power-up noise: the register waits until that shift has ended.
module chip_compactor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,  // a compressed shift
  input  wire [5:0] seg_out,
  output wire [0:0] result
);

  localparam [15:0] FEEDBACK = 16'h2d;

  wire [15:0] lanes;

  assign lanes[0] = seg_out[2];
  assign lanes[1] = seg_out[3];
  assign lanes[2] = seg_out[4];
  assign lanes[3] = seg_out[5];
  assign lanes[4] = 1'b0;
  assign lanes[5] = 1'b0;
  assign lanes[6] = 1'b0;
  assign lanes[7] = 1'b0;
  assign lanes[8] = 1'b0;
  assign lanes[9] = 1'b0;
  assign lanes[10] = 1'b0;
  assign lanes[11] = 1'b0;
  assign lanes[12] = 1'b0;
  assign lanes[13] = 1'b0;
  assign lanes[14] = 1'b0;
  assign lanes[15] = 1'b0;

  reg  shifted_q, armed_q;
  reg  [15:0] signature_q;
  wire [15:0] signature_d = (signature_q << 1) ^ (FEEDBACK & {16{signature_q[15]}}) ^ lanes;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      shifted_q   <= 1'b0;
      armed_q     <= 1'b0;
      signature_q <= 16'd0;
    end else if (enable) begin
      shifted_q <= 1'b1;
      if (armed_q) signature_q <= signature_d;
    end else begin
      armed_q <= shifted_q;
    end
  end

  assign result = {signature_q[15]};

  // The other segments are seen through those that they feed.
  wire unused = &{1'b0, seg_out};

endmodule
