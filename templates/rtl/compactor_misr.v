// Multiple-input signature register on <$ polynomial $>.
//
// It steps on every compressed shift and holds otherwise. Its last stage drives result[0], so an
// error shows within <$ stages $> tester periods and stays in the signature until reset. The first unload
// after reset is power-up noise: the register waits until that shift has ended.
module <$ name $>_compactor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,  // a compressed shift
  input  wire <$ network.segments $> seg_out,
  output wire <$ network.outputs $> result
);

  localparam [<$ last $>:0] FEEDBACK = <$ feedback $>;

  wire [<$ last $>:0] lanes;
<% for assignment in network.assignments %>
<$ assignment $>
<%- endfor %>

  reg  shifted_q, armed_q;
  reg  [<$ last $>:0] signature_q;
  wire [<$ last $>:0] signature_d = (signature_q << 1) ^ (FEEDBACK & {<$ stages $>{signature_q[<$ last $>]}}) ^ lanes;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) begin
      shifted_q   <= 1'b0;
      armed_q     <= 1'b0;
      signature_q <= <$ stages $>'d0;
    end else if (enable) begin
      shifted_q <= 1'b1;
      if (armed_q) signature_q <= signature_d;
    end else begin
      armed_q <= shifted_q;
    end
  end

  assign result = {<$ shown $>};
<%- if network.has_inner_segments %>

  // The other segments are seen through those that they feed.
  wire unused = &{1'b0, seg_out};
<%- endif %>

endmodule
