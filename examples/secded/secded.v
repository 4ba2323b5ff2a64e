// An extended Hamming (39,32) code: single errors are corrected and double errors detected.
// Bits 1, 2, 4, 8, 16 and 32 of a codeword are checks, and bit 0 makes its parity even.

module secded_encoder(input [31:0] data, output reg [38:0] code);
  integer place, taken;
  reg [5:0] syndrome;
  always @* begin
    code = 0;
    syndrome = 0;
    taken = 0;
    for (place = 1; place < 39; place = place + 1)
      if ((place & (place - 1)) != 0) begin
        code[place] = data[taken];
        if (data[taken]) syndrome = syndrome ^ place[5:0];
        taken = taken + 1;
      end
    for (place = 0; place < 6; place = place + 1) code[1 << place] = syndrome[place];
    code[0] = ^code;
  end
endmodule

module secded_decoder(input [38:0] code, output reg [31:0] data, output corrected, output detected);
  integer place, taken;
  reg [5:0] syndrome;
  assign corrected = ^code;
  assign detected = !corrected && syndrome != 0;
  always @* begin
    syndrome = 0;
    data = 0;
    taken = 0;
    for (place = 1; place < 39; place = place + 1)
      if (code[place]) syndrome = syndrome ^ place[5:0];
    for (place = 1; place < 39; place = place + 1)
      if ((place & (place - 1)) != 0) begin
        data[taken] = code[place] ^ (corrected && syndrome == place[5:0]);
        taken = taken + 1;
      end
  end
endmodule
