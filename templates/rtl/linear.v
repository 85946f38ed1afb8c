// A ring generator and a phase shifter, as in Liu and Xu, "On Simultaneous Shift- and Capture-Power
// Reduction in Linear Decompressor-Based Test Compression Environment", ITC 2009.
//
//   channels  <$ channels $>
//   chains    <$ chains $>
//   slices    <$ slices $>
//
<%- if header.is_some() %>
// A load opens with a header that sets its pace: how many cycles the chains wait for each shift.
// Each later word of scan_in enters the ring, whether or not the chains shift in that cycle.
<%- else if zoned %>
// Every cycle is a shift. A load opens with a header that says which zones of chains stay at 0, and
// each later word of scan_in enters the ring.
<%- else %>
// Every word of scan_in enters the ring, and every cycle is a shift.
<%- endif %>
// The last shifts of a load set the cells, a slice each. Any before those are warm-up: they bring
// tester bits into the ring, and what they shift falls out of the chains again.
<%- if groups > 1 %>
//
// To limit the power of a shift, the chains take turns: chain c is in group c mod <$ groups $>, and
// the groups share the phase shifter. A load ends with the last group.
<%- endif %>
//
<%- if carry %>
// The ring keeps its state through capture, so a load at pace 0 can use the bits that the load
// before it had to spare. Any other header empties the ring.
<%- else %>
// A capture pulse empties the ring, so no load depends on the one before.
<%- endif %>
module <$ name $>_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*channels) $> scan_in,
  input  wire <$ self::range(*chains) $> seg_out,
  output wire <$ self::range(*chains) $> seg_in,
  output wire <$ self::range(*chains) $> seg_shift
);

  wire <$ self::range(*outputs) $> slice;
<%- if let Some(header) = header %>
  wire in_header;
  wire shift;
  wire <$ self::range(*header.digit_bits) $> digit = <$ self::select("scan_in", 0..header.digit_bits) $>;

  <$ name $>_pacer u_pacer (
    .clk      (clk),
    .rst_n    (rst_n),
    .enable   (enable),
    .digit    (digit),
    .in_header(in_header),
    .shift    (shift)
  );
<%- else %>
  wire shift = 1'b1;
<%- endif %>
<%- if zoned %>
  wire in_header;
  wire <$ self::range(*chains) $> passes;

  <$ name $>_zones u_zones (
    .clk      (clk),
    .rst_n    (rst_n),
    .enable   (enable),
    .word     (scan_in),
    .in_header(in_header),
    .passes   (passes)
  );
<%- endif %>

  <$ name $>_ring u_ring (
    .clk   (clk),
    .rst_n (rst_n),
    .run   (enable<% if header.is_some() || zoned %> && !in_header<% endif %>),
<%- if carry %>
    .clear (enable && in_header && |digit),
<%- endif %>
    .inject(scan_in),
    .slice (slice)
  );
<% if groups > 1 %>
  reg <$ self::range(*groups) $> turn_q;  // one-hot: the group that shifts next

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)       turn_q <= <$ self::literal(*groups, 1) $>;
    else if (!enable) turn_q <= <$ self::literal(*groups, 1) $>;
    else if (shift)   turn_q <= {<$ self::select("turn_q", 0..groups - 1) $>, turn_q[<$ groups - 1 $>]};
  end

  wire <$ self::range(*groups) $> group_shift = turn_q & {<$ groups $>{shift}};

  assign seg_in    = {<$ self::spread("slice", *groups, *chains, 22) $>};
  assign seg_shift = {<% if chains % groups > 0 %><$ self::select("group_shift", 0..chains % groups) $>, <% endif %>{<$ chains / groups $>{group_shift}}};
<%- else %>
  assign seg_in    = slice<% if zoned %> & passes<% endif %>;
  assign seg_shift = {<$ chains $>{shift}};
<%- endif %>

  wire unused = &{1'b0, seg_out};

endmodule
