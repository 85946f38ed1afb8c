// Says which blocks of chains shift on each word.
//
// A load goes through each slice from its highest block down to block 0, and a word takes the next
// `factor` blocks. They may run over into the next slice, but not past the end of the load, where
// the count starts again. The first slice starts at the highest block that has a cell in it.
module chip_stepper (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [1:0] code,
  output wire [2:0] block_shift
);

  localparam [1:0] FIRST_BLOCK = 2'd0;
  localparam [2:0] LATER_SLICES = 3'd4;
  localparam [2:0] ABOVE_BLOCK_0 = {{2{1'b1}}, 1'b0};

  reg [1:0] block_q;  // the next to shift
  reg [2:0] slices_q;  // those that follow the present one

  function automatic [2:0] factor_of(input [1:0] selector);
    case (selector)
      2'd0: factor_of = 3'd1;
      2'd1: factor_of = 3'd3;
      2'd2: factor_of = 3'd3;
      2'd3: factor_of = 3'd3;
    endcase
  endfunction

  wire [2:0] factor = factor_of(code);

  wire ends_slice;
  wire [1:0] lowered;

  assign {ends_slice, lowered} = {1'b0, block_q} - factor;

  wire ends_load = ends_slice && slices_q == 3'd0;
  wire [1:0] block_d = ends_slice ? lowered + 2'd3 : lowered;

  // The blocks that have had their slice, before this word and after it.
  wire [2:0] done_q = ABOVE_BLOCK_0 << block_q;
  wire [2:0] done_d = ABOVE_BLOCK_0 << block_d;

  assign block_shift = ends_load  ? ~done_q :
                       ends_slice ? ~done_q | done_d :
                                    ~done_q & done_d;

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)                    block_q <= FIRST_BLOCK;
    else if (!enable || ends_load) block_q <= FIRST_BLOCK;
    else                           block_q <= block_d;
  end

  always @(posedge clk or negedge rst_n) begin
    if (!rst_n)                    slices_q <= LATER_SLICES;
    else if (!enable || ends_load) slices_q <= LATER_SLICES;
    else if (ends_slice)           slices_q <= slices_q - 3'd1;
  end

endmodule
