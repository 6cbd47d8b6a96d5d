// The program behind `full-loop`: an Arduino whose pins drive the analyzer. The host sees two serial ports.

import { copyFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { bootMega, bootUno, USUAL_PINS } from './arduino.js';
import { Pico } from './pico.js';
import { Pty } from './pty.js';
import { boot, runProgram, serve } from './serve.js';
import { WiredArduino } from './wired-arduino.js';

const BOARDS = { uno: bootUno, mega: bootMega };

/** Gives the folder, the Arduino's pins in the analyzer's order, and the bench's `pins` table. */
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

/** @param {string} board @param {string} analyzerPort @param {string} agentPort @param {string} pins */
function benchFile(board, analyzerPort, agentPort, pins) {
  return `# Written by full-loop, and good while that runs. A pty has no DTR, so signals stand for the reset pin.
lock_dir = "locks"

[bench.emulated-${board}]
kind = "board"
simulated = true
analyzer = { port = "${analyzerPort}", timeout = "30s" }
agent = { port = "${agentPort}", timeout = "30s"${board === 'mega' ? ', boot_delay = "1.5s"' : ''} }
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
  const board = process.env.BOARD === 'mega' ? 'mega' : 'uno';
  const wires = new WiredArduino(pins, () => BOARDS[board](inFolder('flash.elf')));
  const pico = new Pico(wires, { leapsOverSilence: true });
  boot(pico);
  const [analyzerPort, agentPort] = [new Pty(), new Pty()];

  copyFileSync(inFolder('agent.elf'), inFolder('flash.elf'));
  const reset = () => {
    try {
      wires.reset();
    } catch (error) {
      console.error(`the Arduino cannot start: ${error}`);
    }
  };
  wires.reset();
  process.on('SIGUSR1', reset).on('SIGUSR2', () => wires.hold());

  writeFileSync(inFolder('emulated.toml'), benchFile(board, analyzerPort.path, agentPort.path, table));
  console.log(`dotbench run --benches emulated.toml --bench emulated-${board} --image agent.elf`);
  console.error(`The bench is up. Run that in another terminal, in ${inFolder('.')}. Ctrl-C here ends the bench.`);
  await serve(pico, analyzerPort, () => agentPort.write(wires.exchange(agentPort.read())));
});
