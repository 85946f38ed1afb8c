// A queue of eight bytes that keeps a CRC-8 of all that has left it.
module outbox (
  input  wire       clk,
  input  wire       rst_n,
  input  wire       push,
  input  wire [7:0] data_in,
  input  wire       pop,
  output wire [7:0] data_out,
  output wire       empty,
  output wire       full,
  output reg  [7:0] crc
);

  reg [7:0] slots [0:7];
  // One bit wider than an address, which tells full from empty.
  reg [3:0] head, tail;

  assign data_out = slots[head[2:0]];
  assign empty    = head == tail;
  assign full     = head == (tail ^ 4'b1000);

  function [7:0] crc_after(input [7:0] state);
    integer i;
    begin
      crc_after = state;
      for (i = 0; i < 8; i = i + 1) crc_after = (crc_after << 1) ^ (crc_after[7] ? 8'h07 : 8'h00);
    end
  endfunction

  always @(posedge clk)
    if (push && !full) slots[tail[2:0]] <= data_in;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      head <= 4'd0;
      tail <= 4'd0;
      crc  <= 8'hff;
    end else begin
      if (push && !full) tail <= tail + 4'd1;
      if (pop && !empty) begin
        head <= head + 4'd1;
        crc  <= crc_after(crc ^ data_out);
      end
    end

endmodule
