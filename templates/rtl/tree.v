// Scan tree, after G. Zeng and H. Ito, "Concurrent Core Testing for SOC Using Merged Test Set and
// Scan Tree", IEICE Transactions on Information and Systems, vol. E89-D, no. 3, 2006.
//
// Each segment takes its data from the stream or from the end of another segment, so all cells at
// one depth of a channel take the same bit, and one vector loads every core.
//
// The tree is <$ depth $> cells deep. A load is <$ shifts $> shifts, and sends the deepest bit first.
<%- if coded %>
// The stream comes from the Huffman decoder, and the tree holds while that has no bit for it.
<%- endif %>
<%- if counter.is_some() %>
//
// A protected core is neither cut nor tapped. It hangs on the stream itself, and stops as many
// shifts early as it lies deep; so does any piece that has only protected cores above it. A pulse
// with enable at 0 restarts the count.
<%- endif %>
module <$ name $>_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire <$ self::range(*channels) $> scan_in,
  input  wire <$ self::range(segments.len()) $> seg_out,
  output wire <$ self::range(segments.len()) $> seg_in,
  output wire <$ self::range(segments.len()) $> seg_shift
);
<% if coded %>
  wire [0:0] stream;
  wire       advance;

  <$ name $>_huffman u_huffman (
    .clk     (clk),
    .rst_n   (rst_n),
    .enable  (enable),
    .code_in (scan_in[0]),
    .data    (stream[0]),
    .valid   (advance)
  );
<%- else %>
  wire <$ self::range(*channels) $> stream = scan_in;
  wire advance = 1'b1;
<%- endif %>
<%- if let Some((bits, last)) = counter %>

  // Shifts so far in this load. first_N follows advance for the first N of them.
  reg <$ self::range(**bits) $> shifts_q;
<% for stop in stops %>
  wire first_<$ stop $> = advance && shifts_q < <$ self::literal(**bits, **stop) $>;
<%- endfor %>

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n) shifts_q <= <$ self::literal(**bits, 0) $>;
    else if (!enable) shifts_q <= <$ self::literal(**bits, 0) $>;
    else if (first_<$ last $>) shifts_q <= shifts_q + <$ self::literal(**bits, 1) $>;
  end
<%- endif %>
<%- for segment in segments %>

  // <$ segment.about $>
  assign seg_in[<$ loop.index0 $>]    = <$ segment.source $>;
  assign seg_shift[<$ loop.index0 $>] = <$ segment.shift $>;
<%- endfor %>

  wire unused = &{1'b0, clk, rst_n, enable, stream, seg_out};

endmodule
