// The program behind `full-loop`: an Uno whose pins drive the analyzer. The host sees two serial ports.

import { copyFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Pico } from './pico.js';
import { Pty } from './pty.js';
import { boot, runProgram, serve } from './serve.js';
import { Uno } from './uno.js';

/** With no capture running, how long the Uno goes on after it was spoken to, and after it spoke. */
const [ANSWER_NS, SETTLE_NS] = [5e9, 20e6];
/** The Uno runs this far ahead, so that each of its edges reaches the analyzer in its own cycle. */
const LEAD_NS = 1000;

/** The Uno as the analyzer's wires see it. What it does not drive, the analyzer's pull-ups hold high. */
class WiredUno {
  levels = 0xff;
  /** Undefined while it is held in reset. @type {Uno | undefined} */
  uno;
  /** @type {{atNs: number, levels: number}[]} */ #edges = [];
  #startNs = 0;
  #nowNs = 0;
  #busyUntilNs = 0;

  hold() {
    [this.uno, this.#edges, this.levels] = [undefined, [], 0xff];
  }

  /** @param {string} flashPath */
  reset(flashPath) {
    this.hold();
    const uno = (this.uno = new Uno(flashPath));
    this.#startNs = this.#nowNs;
    uno.onPins = () => this.#edges.push({ atNs: this.#startNs + uno.nowNs, levels: (uno.high | ~uno.driven) & 0xff });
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
    while (this.uno && this.#startNs + this.uno.nowNs < nowNs + 2 * LEAD_NS) this.uno.step();
    while (this.#edges[0]?.atNs <= nowNs) this.levels = this.#edges.shift()?.levels ?? this.levels;
    return Math.min(this.#edges[0]?.atNs ?? Infinity, nowNs + LEAD_NS);
  }
}

/** @param {string} analyzerPort @param {string} agentPort */
function benchFile(analyzerPort, agentPort) {
  return `# Written by full-loop, and good while that runs. A pty has no DTR, so signals stand for the reset pin.
lock_dir = "locks"

[bench.emulated-uno]
kind = "board"
simulated = true
analyzer = { port = "${analyzerPort}", timeout = "30s" }
agent = { port = "${agentPort}", timeout = "30s" }
flash = ["cp", "{image}", "flash.elf"]
hold = ["sh", "-c", "kill -USR2 ${process.pid}"]
reset = ["sh", "-c", "kill -USR1 ${process.pid}"]
`;
}

await runProgram(async () => {
  const inFolder = (/** @type {string} */ name) => resolve(process.argv[2], name);
  const wires = new WiredUno();
  const pico = new Pico(wires);
  const [analyzerPort, agentPort] = [boot(pico), new Pty()];

  copyFileSync(inFolder('agent.elf'), inFolder('flash.elf'));
  const reset = () => {
    try {
      wires.reset(inFolder('flash.elf'));
    } catch (error) {
      console.error(`the Uno cannot start: ${error}`);
    }
  };
  reset();
  process.on('SIGUSR1', reset).on('SIGUSR2', () => wires.hold());

  const benches = inFolder('emulated.toml');
  writeFileSync(benches, benchFile(analyzerPort.path, agentPort.path));
  console.log(`dotbench run --benches ${benches} --bench emulated-uno --tag one-scd558x`);
  console.error('The bench is up. Run that in another terminal; Ctrl-C here ends the bench.');
  await serve(pico, analyzerPort, () => {
    const received = agentPort.read();
    const sent = Uint8Array.from(wires.uno?.fromBoard.splice(0) ?? []);
    if (sent.length > 0) wires.runOnFor(SETTLE_NS);
    if (received.length > 0) wires.runOnFor(ANSWER_NS);
    wires.uno?.toBoard.push(...received);
    agentPort.write(sent);
  });
});
