// An Arduino Uno, wired as the agent's sketch says: LOAD D10, SDCLK D13, DATA D11, RST D9.

import { readFileSync } from 'node:fs';
import * as avr from 'avr8js';
import { flashOfElf, flashOfHex } from './image.js';

const CLOCK_HZ = 16e6;
export const CYCLE_NS = 1e9 / CLOCK_HZ;
const FLASH_BYTES = 32 * 1024;
/** The bits of port B, in the order LOAD, SDCLK, DATA, RST. */
const PORT_BITS = [2, 5, 3, 1];
const [SCK, MOSI] = [1 << 5, 1 << 3];
/** Bits of SPCR (ATmega328P datasheet, SPI Control Register). */
const [ENABLED, LSB_FIRST, IDLES_HIGH, SECOND_EDGE] = [1 << 6, 1 << 5, 1 << 3, 1 << 2];

export class Uno {
  /** @type {number[]} */ toBoard = [];
  /** @type {number[]} */ fromBoard = [];
  /** Bits 0 to 3 are LOAD, SDCLK, DATA and RST. */
  high = 0;
  driven = 0;
  onPins = () => {};
  #spiPins = 0;

  /** @param {string} imagePath ELF or Intel HEX. */
  constructor(imagePath) {
    const file = readFileSync(imagePath);
    const program = new Uint16Array(FLASH_BYTES / 2);
    const isElf = file.toString('latin1', 0, 4) === '\x7fELF';
    new Uint8Array(program.buffer).set(
      isElf ? flashOfElf(file, 0, FLASH_BYTES) : flashOfHex(file.toString(), FLASH_BYTES),
    );
    const cpu = (this.cpu = new avr.CPU(program, 2048));
    // Each hooks itself into the CPU.
    this.peripherals = [
      ...[avr.portCConfig, avr.portDConfig].map((config) => new avr.AVRIOPort(cpu, config)),
      ...[avr.timer0Config, avr.timer1Config, avr.timer2Config].map((config) => new avr.AVRTimer(cpu, config)),
    ];
    new avr.AVRIOPort(cpu, avr.portBConfig).addListener((port) => this.#updatePins(port));
    this.usart = new avr.AVRUSART(cpu, avr.usart0Config, CLOCK_HZ);
    this.usart.onByteTransmit = (byte) => this.fromBoard.push(byte);
    this.#driveSpiPins(new avr.AVRSPI(cpu, avr.spiConfig, CLOCK_HZ));
  }

  get nowNs() {
    return this.cpu.cycles * CYCLE_NS;
  }

  /** One instruction. */
  step() {
    avr.avrInstruction(this.cpu);
    this.cpu.tick();
    if (this.toBoard.length > 0 && this.usart.writeByte(this.toBoard[0])) this.toBoard.shift();
  }

  #updatePins(port = this.cpu.data[avr.portBConfig.PORT], spiControl = this.cpu.data[avr.spiConfig.SPCR]) {
    const levels = spiControl & ENABLED ? (port & ~(SCK | MOSI)) | this.#spiPins : port;
    const inOrder = (/** @type {number} */ bits) =>
      PORT_BITS.reduce((lines, bit, line) => lines | (((bits >> bit) & 1) << line), 0);
    [this.high, this.driven] = [inOrder(levels), inOrder(this.cpu.data[avr.portBConfig.DDR])];
    this.onPins();
  }

  /** avr8js times a transfer but moves no pin, so a driver on hardware SPI would seem silent. @param {avr.AVRSPI} spi */
  #driveSpiPins(spi) {
    const { cpu } = this;
    const { SPCR } = avr.spiConfig;
    const onControl = cpu.writeHooks[SPCR];
    cpu.writeHooks[SPCR] = (control, ...rest) => {
      this.#spiPins = (this.#spiPins & MOSI) | (control & IDLES_HIGH ? SCK : 0);
      this.#updatePins(undefined, control);
      return onControl(control, ...rest);
    };
    spi.onByte = (byte) => {
      const control = cpu.data[SPCR];
      const [idle, active] = control & IDLES_HIGH ? [SCK, 0] : [0, SCK];
      const halves = control & SECOND_EDGE ? [active, idle] : [idle, active];
      const setPins = (/** @type {number} */ half) => {
        const bit = Math.min(half >> 1, 7);
        const data = (byte >> (control & LSB_FIRST ? bit : 7 - bit)) & 1 ? MOSI : 0;
        this.#spiPins = data | (half === 16 ? idle : halves[half & 1]);
        this.#updatePins();
        if (half === 16) spi.completeTransfer(0);
      };
      for (let half = 0; half <= 16; half++) {
        const delay = 1 + (half * spi.clockDivider) / 2;
        const due = cpu.cycles + delay;
        // An event fires between instructions, but the edge has a cycle of its own.
        cpu.addClockEvent(() => this.#asOf(due, () => setPins(half)), delay);
      }
    };
  }

  /** @param {number} cycle @param {() => void} action */
  #asOf(cycle, action) {
    const now = this.cpu.cycles;
    this.cpu.cycles = cycle;
    action();
    this.cpu.cycles = now;
  }
}
