// Stands for firmware that cannot be changed: it has no agent, and scrolls HELLO for ever on an SCDQ554x.

const uint8_t LOAD = 10, SDCLK = 13, DATA = 11;
const uint8_t TEXT[][5] = {
    {0x11, 0x11, 0x1F, 0x11, 0x11},  // H
    {0x1F, 0x10, 0x1E, 0x10, 0x1F},  // E
    {0x10, 0x10, 0x10, 0x10, 0x1F},  // L
    {0x10, 0x10, 0x10, 0x10, 0x1F},  // L
    {0x0E, 0x11, 0x11, 0x11, 0x0E},  // O
    {0x00, 0x00, 0x00, 0x00, 0x00},
};
const uint8_t LENGTH = sizeof TEXT / sizeof TEXT[0];

void send(uint8_t value) {
  digitalWrite(LOAD, LOW);
  shiftOut(DATA, SDCLK, LSBFIRST, value);
  digitalWrite(LOAD, HIGH);
}

void setup() {
  digitalWrite(LOAD, HIGH);
  pinMode(LOAD, OUTPUT);
  pinMode(SDCLK, OUTPUT);
  pinMode(DATA, OUTPUT);
  send(0xC0);
  send(0xF1);
}

void loop() {
  for (uint8_t first = 0; first < LENGTH; first++) {
    for (uint8_t position = 0; position < 4; position++) {
      send(0xA0 + position);
      for (uint8_t row = 0; row < 5; row++) send(row << 5 | TEXT[(first + position) % LENGTH][row]);
    }
    delay(20);
  }
}
