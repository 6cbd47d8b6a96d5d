// Five bytes with a setup time of 62.5 ns. The vectors, the real and the event are there to be dumped.
`timescale 1ns/1ps

module driver(output reg LOAD, output reg SDCLK, output reg DATA);
  real volts = 4.9;
  event sent;
  integer bit_index;

  task send(input [7:0] value);
    begin
      LOAD = 0;
      for (bit_index = 0; bit_index < 8; bit_index = bit_index + 1) begin
        DATA = value[bit_index];
        #62.5 SDCLK = 1;
        #100 SDCLK = 0;
        #50;
      end
      LOAD = 1;
      volts = volts + 0.01;
      -> sent;
      #700;
    end
  endtask

  initial begin
    #10 {LOAD, SDCLK, DATA} = 3'b100;
    #1000 send(8'hC0);
    send(8'hF0);
    send(8'hA0);
    send(8'h11);
    send(8'h31);
    $finish;
  end
endmodule

module bench;
  wire LOAD, SDCLK, DATA;
  wire [7:0] portb = {2'b00, SDCLK, 1'bz, DATA, LOAD, 2'b01};
  wire [0:7] ascending = portb;
  wire [11:4] offset = portb;
  driver under_test(LOAD, SDCLK, DATA);

  initial begin
    $dumpfile("capture.vcd");
    $dumpvars;
  end
endmodule
