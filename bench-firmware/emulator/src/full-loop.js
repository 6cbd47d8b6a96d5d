// The program behind `full-loop`: an Uno whose pins drive the analyzer. The host sees two serial ports.

import { copyFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Pico } from './pico.js';
import { Pty } from './pty.js';
import { boot, runProgram, serve } from './serve.js';
import { bootUno, USUAL_PINS } from './uno.js';

/** With no capture running, how long the Uno goes on after it was spoken to, and after it spoke. */
const [ANSWER_NS, SETTLE_NS] = [5e9, 20e6];
/** The Uno runs this far ahead, so that each of its edges reaches the analyzer in its own cycle. */
const LEAD_NS = 10_000;

/** The Uno as the analyzer's wires see it. What it does not drive, the analyzer's pull-ups hold high. */
class WiredUno {
  levels = 0xff;
  /** Undefined while it is held in reset. @type {ReturnType<typeof bootUno> | undefined} */
  uno;
  /** @type {{atNs: number, levels: number}[]} */ #edges = [];
  #startNs = 0;
  #nowNs = 0;
  #busyUntilNs = 0;

  /** @param {string[]} pins The Uno's pin on each of the analyzer's, from GP0 on. */
  constructor(pins) {
    this.pins = pins;
  }

  hold() {
    [this.uno, this.#edges, this.levels] = [undefined, [], 0xff];
  }

  /** @param {string} flashPath */
  reset(flashPath) {
    this.hold();
    const uno = (this.uno = bootUno(flashPath));
    this.#startNs = this.#nowNs;
    const pins = this.pins.map((name) => uno.pin(name));
    uno.onPins = (atPs) => {
      const low = pins.reduce((bits, pin, index) => bits | (uno.level(pin) === '0' ? 1 << index : 0), 0);
      this.#edges.push({ atNs: this.#startNs + atPs / 1000, levels: 0xff & ~low });
    };
    this.runOnFor(SETTLE_NS);
  }

  /** @param {number} durationNs */
  runOnFor(durationNs) {
    this.#busyUntilNs = this.#nowNs + durationNs;
  }

  isBusy() {
    return this.#nowNs < this.#busyUntilNs;
  }

  /** @param {number} nowNs */
  advance(nowNs) {
    this.#nowNs = nowNs;
    this.uno?.runUntil((nowNs + 2 * LEAD_NS - this.#startNs) * 1000);
    while (this.#edges[0]?.atNs <= nowNs) this.levels = this.#edges.shift()?.levels ?? this.levels;
    return Math.min(this.#edges[0]?.atNs ?? Infinity, nowNs + LEAD_NS);
  }
}

/** Gives the folder, the Uno's pins in the analyzer's order, and the bench's `pins` table. */
function readArguments() {
  const text = /** @type {const} */ ('string');
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      load: { type: text, default: USUAL_PINS.load },
      clock: { type: text, default: USUAL_PINS.clock },
      data: { type: text, default: USUAL_PINS.data },
      reset: { type: text, default: USUAL_PINS.reset },
      address: { type: text },
    },
  });
  const loads = values.load.split(',');
  const resets = values.reset === 'none' ? [] : [values.reset];
  const addresses = values.address?.split(',') ?? [];
  const pins = [loads[0], values.clock, values.data, ...resets, ...loads.slice(1), ...addresses];
  if (pins.length > 8 || new Set(pins).size < pins.length) throw new Error('name up to 8 pins, and each only once');
  const numbers = (/** @type {string[]} */ names) => `[${names.map((name) => pins.indexOf(name)).join(', ')}]`;
  const table = `load = ${numbers(loads)}, address = ${numbers(addresses)}, clock = 1, data = 2`;
  return { folder: positionals[0], pins, table: resets.length > 0 ? `${table}, reset = 3` : table };
}

/** @param {string} analyzerPort @param {string} agentPort @param {string} pins */
function benchFile(analyzerPort, agentPort, pins) {
  return `# Written by full-loop, and good while that runs. A pty has no DTR, so signals stand for the reset pin.
lock_dir = "locks"

[bench.emulated-uno]
kind = "board"
simulated = true
analyzer = { port = "${analyzerPort}", timeout = "30s" }
agent = { port = "${agentPort}", timeout = "30s" }
pins = { ${pins} }
ask_lacks = true
flash = ["cp", "{image}", "flash.elf"]
hold = ["sh", "-c", "kill -USR2 ${process.pid}"]
reset = ["sh", "-c", "kill -USR1 ${process.pid}"]
`;
}

await runProgram(async () => {
  const { folder, pins, table } = readArguments();
  const inFolder = (/** @type {string} */ name) => resolve(folder, name);
  const wires = new WiredUno(pins);
  const pico = new Pico(wires, { leapsOverSilence: true });
  boot(pico);
  const [analyzerPort, agentPort] = [new Pty(), new Pty()];

  copyFileSync(inFolder('agent.elf'), inFolder('flash.elf'));
  const reset = () => {
    try {
      wires.reset(inFolder('flash.elf'));
    } catch (error) {
      console.error(`the Uno cannot start: ${error}`);
    }
  };
  wires.reset(inFolder('flash.elf'));
  process.on('SIGUSR1', reset).on('SIGUSR2', () => wires.hold());

  writeFileSync(inFolder('emulated.toml'), benchFile(analyzerPort.path, agentPort.path, table));
  console.log('dotbench run --benches emulated.toml --bench emulated-uno --image agent.elf');
  console.error(`The bench is up. Run that in another terminal, in ${inFolder('.')}. Ctrl-C here ends the bench.`);
  await serve(pico, analyzerPort, () => {
    const received = agentPort.read();
    const sent = Uint8Array.from(wires.uno?.fromBoard.splice(0) ?? []);
    if (sent.length > 0) wires.runOnFor(SETTLE_NS);
    if (received.length > 0) wires.runOnFor(ANSWER_NS);
    wires.uno?.toBoard.push(...received);
    agentPort.write(sent);
  });
});
