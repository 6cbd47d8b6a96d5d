// The program behind `simulate-uno`: sends the steps to the firmware's agent, and writes its pins as a VCD.

import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { runProgram } from './serve.js';
import { Uno } from './uno.js';

const LINES = ['LOAD', 'SDCLK', 'DATA', 'RST', 'MARK'];
const IDS = '!"#$%';
/** In the Uno's time. */
const ANSWER_NS = 5e9;

class Recorder {
  text = [
    '$timescale 100ps $end',
    ...LINES.map((name, line) => `$var wire 1 ${IDS[line]} ${name} $end`),
    '$enddefinitions $end',
  ];
  marks = 0;
  #levels = '';
  #ticks = 0;

  /** Starts with the pins as they are. @param {Uno} uno */
  constructor(uno) {
    this.uno = uno;
    uno.onPins = () => this.note();
    this.note();
  }

  note(isEnd = false) {
    const { high, driven, nowNs } = this.uno;
    const pins = [0, 1, 2, 3].map((line) => ((driven >> line) & 1 ? (high >> line) & 1 : 'z'));
    const levels = pins.join('') + (this.marks % 2);
    const changes = [...levels].flatMap((level, line) => (level === this.#levels[line] ? [] : [level + IDS[line]]));
    this.#ticks = Math.max(this.#ticks, nowNs * 10);
    if (changes.length > 0 || isEnd) this.text.push([`#${this.#ticks}`, ...changes].join(' '));
    this.#levels = levels;
  }
}

/** Gives the agent's answer. Other lines, such as a greeting, are skipped. @param {Uno} uno @param {string} line */
function ask(uno, line) {
  uno.toBoard.push(...Buffer.from(`${line}\n`));
  const endNs = uno.nowNs + ANSWER_NS;
  while (uno.nowNs < endNs) {
    uno.step();
    if (uno.fromBoard.at(-1) !== 10) continue;
    const said = Buffer.from(uno.fromBoard.splice(0)).toString().trim();
    if (/^(ok|error)\b/i.test(said)) return said;
  }
  throw new Error(`the agent did not answer \`${line}\``);
}

await runProgram(() => {
  const options = /** @type {const} */ ({ milliseconds: { type: 'string', default: '1000' } });
  const { values, positionals } = parseArgs({ allowPositionals: true, options });
  if (positionals.length !== 3) throw new Error('usage: simulate-uno IMAGE STEPS CAPTURE.vcd [--milliseconds 1000]');
  const uno = new Uno(positionals[0]);
  const steps = readFileSync(positionals[1], 'utf8').split('\n').filter(Boolean);

  // As on a board bench, the capture starts once the agent is up.
  if (steps.length > 0) ask(uno, 'version');
  const recorder = new Recorder(uno);
  for (const step of steps) {
    const answer = ask(uno, step);
    if (!/^ok/i.test(answer)) throw new Error(`the agent answered \`${step}\` with: ${answer}`);
    recorder.marks++;
    recorder.note();
  }
  const endNs = steps.length > 0 ? 0 : Number(values.milliseconds) * 1e6;
  while (uno.nowNs < endNs) uno.step();
  recorder.note(true);
  writeFileSync(positionals[2], `${recorder.text.join('\n')}\n`);
});
