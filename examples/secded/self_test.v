// Drives every 1-bit and then every 2-bit error into a SECDED decoder, one a clock.
// `error_patterns` comes from `isoweight verilog delay -n 39 --name error_patterns`.

module self_test(
  input clk, input rst, input [31:0] data,
  output reg done, output reg [9:0] corrections, output reg [9:0] detections, output reg [9:0] misses
);
  reg [5:0] weight;
  reg loading;
  wire load_ready, valid, last;
  wire [38:0] error;
  error_patterns patterns(
    .clk(clk), .rst(rst),
    .load_weight(weight), .load_valid(loading), .load_ready(load_ready),
    .out_mask(error), .out_last(last), .out_valid(valid), .out_ready(!loading && !done)
  );

  wire [38:0] code;
  wire [31:0] decoded;
  wire corrected, detected;
  secded_encoder encoder(.data(data), .code(code));
  secded_decoder decoder(
    .code(code ^ error), .data(decoded), .corrected(corrected), .detected(detected)
  );

  always @(posedge clk)
    if (rst) begin
      weight <= 1;
      loading <= 1;
      {done, corrections, detections, misses} <= 0;
    end else if (loading) begin
      loading <= !load_ready;
    end else if (valid && !done) begin
      if (weight == 1 && corrected && !detected && decoded == data) corrections <= corrections + 1;
      else if (weight == 2 && detected && !corrected) detections <= detections + 1;
      else misses <= misses + 1;
      if (last) begin
        weight <= 2;
        loading <= weight == 1;
        done <= weight == 2;
      end
    end
endmodule
