// Adjustable-width linear expansion, after Krishna and Touba, "Adjustable Width Linear
// Combinational Scan Vector Decompression", ICCAD 2003.
//
//   channels  6
//   chains    12, in blocks of 4
//
// Each chain takes an XOR of channels. Every word of scan_in also holds a code, which says how
// many blocks shift on it: many where the care bits are sparse, and few where they are dense.
// The gates of any one block are independent of one another and of the code's.
module chip_decompressor (
  input  wire clk,
  input  wire rst_n,
  input  wire enable,
  input  wire [5:0] scan_in,
  input  wire [11:0] seg_out,
  output wire [11:0] seg_in,
  output wire [11:0] seg_shift
);

  wire [1:0] code;
  wire [2:0] block_shift;

  assign code[0] = scan_in[0];
  assign code[1] = scan_in[1];

  chip_stepper u_stepper (
    .clk        (clk),
    .rst_n      (rst_n),
    .enable     (enable),
    .code       (code),
    .block_shift(block_shift)
  );

  assign seg_shift = {{4{block_shift[2]}}, {4{block_shift[1]}}, {4{block_shift[0]}}};

  function automatic [11:0] expand(input [5:0] word);
    reg unused;
    begin
      unused = &word;

      // Block 0
      expand[0] = word[2] ^ word[4];
      expand[1] = word[3];
      expand[2] = word[4];
      expand[3] = word[5];

      // Block 1
      expand[4] = word[2];
      expand[5] = word[3];
      expand[6] = word[4];
      expand[7] = word[5];

      // Block 2
      expand[8] = word[2];
      expand[9] = word[3];
      expand[10] = word[4];
      expand[11] = word[5];
    end
  endfunction

  assign seg_in = expand(scan_in);

  wire unused = &{1'b0, seg_out};

endmodule
