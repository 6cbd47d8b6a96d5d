-- Five bytes with a setup time of 62.5 ns. The vectors, the weak levels and the other types are there to be dumped.
library ieee;
use ieee.std_logic_1164.all;

entity bench is
end entity;

architecture sends of bench is
  type phase_type is (idle, busy);
  signal load, sdclk, data : std_logic;
  signal rst : std_logic := 'H';
  signal portb : std_logic_vector(7 downto 0);
  signal ascending : std_logic_vector(0 to 7);
  signal offset : std_logic_vector(11 downto 4);
  signal countdown : integer := 0;
  signal volts : real := 4.9;
  signal phase : phase_type;
begin
  portb <= "U-" & sdclk & 'Z' & data & load & "LW";
  ascending <= portb;
  offset <= portb;

  process
    procedure send(value : std_logic_vector(7 downto 0)) is
    begin
      load <= '0';
      phase <= busy;
      for bit_index in 0 to 7 loop
        data <= value(bit_index);
        wait for 62.5 ns;
        sdclk <= '1';
        wait for 100 ns;
        sdclk <= '0';
        wait for 50 ns;
      end loop;
      load <= '1';
      phase <= idle;
      countdown <= countdown - 1;
      volts <= volts + 0.01;
      wait for 700 ns;
    end procedure;
  begin
    wait for 10 ns;
    (load, sdclk, data) <= std_logic_vector'("100");
    wait for 1 us;
    send(x"C0");
    send(x"F0");
    send(x"A0");
    send(x"11");
    send(x"31");
    wait;
  end process;
end architecture;
