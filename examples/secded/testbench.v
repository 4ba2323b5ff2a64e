module testbench;
  reg clk = 0, rst = 1;
  reg [31:0] data;
  wire done;
  wire [9:0] corrections, detections, misses;
  self_test test(clk, rst, data, done, corrections, detections, misses);

  always #5 clk = !clk;
  always @(posedge clk) begin
    rst <= 0;
    data <= $random;
    if (!rst && done) begin
      $display("%0d corrected, %0d detected, %0d missed", corrections, detections, misses);
      $finish;
    end
  end
endmodule
