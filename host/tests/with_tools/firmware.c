// Firmware for any of the four chips. It shows "HI", by the means and on the pins that its macros choose.
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <util/delay.h>

static const uint8_t BYTES[] = {0xC0, 0xF1, 0xA0, 0x11, 0x31, 0x5F, 0x71, 0x91, 0xA1, 0x0E, 0x24, 0x44, 0x64, 0x8E};

static __attribute__((noinline)) void put(uint8_t bit, uint8_t level) {
  if (level) PORT |= 1 << bit; else PORT &= ~(1 << bit);
}

static void send(uint8_t value) {
  put(LOAD, 0);
#if defined(SPI)
  SPDR = value;
  loop_until_bit_is_set(SPSR, SPIF);
#elif defined(USI)
  uint8_t reversed = 0;
  for (uint8_t bit = 0; bit < 8; bit++) reversed = reversed << 1 | (value >> bit & 1);
  USIDR = reversed;
  USISR = 1 << USIOIF;
  while (bit_is_clear(USISR, USIOIF)) USICR = 1 << USIWM0 | 1 << USICS1 | 1 << USICLK | 1 << USITC;
#else
  for (uint8_t bit = 0; bit < 8; bit++) {
    put(DATA, value >> bit & 1);  // data
    _delay_us(4);                 // setup
    put(CLOCK, 1);                // rise
    put(CLOCK, 0);
  }
#endif
  put(LOAD, 1);
}

#ifdef LATE
static volatile uint16_t overflows;
ISR(TIMER0_OVF_vect) { overflows++; }

// Sleeps for 1.5 s by the timer, and blinks a LED meanwhile.
static void wait_to_start(void) {
  TCCR0B = 1 << CS02;
  TIMER_MASK = 1 << TOIE0;
  sei();
  DDR |= 1 << LATE;
  while (overflows < 1.5 * F_CPU / 65536) {
    sleep_mode();
    put(LATE, overflows & 4);
  }
  cli();
  put(LATE, 1);
}
#endif

int main(void) {
  PORT = 0xFF & ~(1 << CLOCK);
  DDR = 1 << LOAD | 1 << CLOCK | 1 << DATA;
#ifdef LATE
  wait_to_start();
#endif
#ifdef USI
  USICR = 1 << USIWM0;
#endif
#ifdef SPI
  SPCR = 1 << SPE | 1 << MSTR | 1 << DORD;
#endif
  for (uint8_t index = 0; index < sizeof BYTES; index++) send(BYTES[index]);
  for (;;) {
#ifdef SPI
    for (uint8_t index = 2; index < sizeof BYTES; index++) send(BYTES[index]);
#endif
  }
}
