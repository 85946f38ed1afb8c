// Breaks every design rule of scan, in the cells of configs/tutorial/cells.lib.

module ram (input clock, write, input [1:0] address, data_in, output [1:0] data_out);
endmodule

// Instantiated twice, so that scan must cross its ports.
module stage (input clock, reset_n, input [1:0] d, output [1:0] q);
  XOR2  g0 (.A(d[0]), .B(q[1]), .Y(n0));
  NAND2 g1 (.A(d[1]), .B(q[0]), .Y(n1));
  DFFR  r0 (.CK(clock), .RN(reset_n), .D(n0), .Q(q[0]));
  DFFS  r1 (.CK(clock), .SN(reset_n), .D(n1), .Q(q[1]));
endmodule

module unruly (
  input fast, slow, noisy, reset_n, scan_en, old_in,
  input [3:0] d,
  output [1:0] a, b, word,
  output y, z, \odd#name ,
  inout pad
);
  // Two clocks that exchange data, and a falling edge.
  stage first  (.clock(fast), .reset_n(reset_n), .d({d[0], b[0]}), .q(a));
  stage second (.clock(slow), .reset_n(reset_n), .d({a[1], d[1]}), .q(b));
  DFFN falling (.CKN(fast), .D(a[0]), .Q(fell));

  // A clock gate as one cell, and as a latch and an AND.
  CKGATE gate    (.CK(fast), .E(d[2]), .GCK(gated));
  DFF    behind  (.CK(gated), .D(fell), .Q(kept));
  LATCHN hold    (.GN(slow), .D(kept), .Q(enable));
  AND2   by_hand (.A(slow), .B(enable), .Y(gated_too));
  DFF    behind2 (.CK(gated_too), .D(d[3]), .Q(kept2));

  // A divided clock, a pin that is both clock and data, and a generated reset.
  INV  flip    (.A(half), .Y(half_n));
  DFF  divider (.CK(fast), .D(half_n), .Q(half));
  NOR2 cause   (.A(kept2), .B(d[0]), .Y(inner_reset_n));
  DFFR divided (.CK(half), .RN(inner_reset_n), .D(noisy), .Q(late));
  DFF  sampled (.CK(noisy), .D(late), .Q(\odd#name ));

  // A latch, and one that feeds itself.
  LATCH plain   (.G(d[1]), .D(late), .Q(latched));
  XOR2  around  (.A(looped), .B(latched), .Y(again));
  LATCH looping (.G(fast), .D(again), .Q(looped));

  // A bus with two drivers, and a pad.
  TBUF driver0 (.A(looped), .E(d[2]), .Y(bus));
  TBUF driver1 (.A(b[1]), .E(d[3]), .Y(bus));
  TBUF driver2 (.A(kept), .E(d[0]), .Y(pad));

  // A memory, and a net that nothing drives.
  wire [1:0] read;
  ram  memory (.clock(fast), .write(bus), .address(a), .data_in({d[3], kept}), .data_out(read));
  OR2  merge  (.A(read[1]), .B(nowhere), .Y(merged));
  DFF  word0  (.CK(fast), .D(read[0]), .Q(word[0]));
  DFF  word1  (.CK(fast), .D(merged), .Q(word[1]));

  // A chain of the design's own, on a port that has one of our names.
  SDFF old0 (.CK(slow), .D(bus), .SE(scan_en), .SI(old_in), .Q(y));
  SDFF old1 (.CK(slow), .D(word[0]), .SE(scan_en), .SI(y), .Q(z));
endmodule
