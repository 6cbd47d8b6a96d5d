// A VCD that is played on the analyzer's pins.

import { readFileSync } from 'node:fs';

/** Bit 8 is no pin. It marks the end of each step, for a scripted agent. */
const MARK = 1 << 8;
/** @type {Record<string, number>} */
const BITS = { LOAD: 0, LOAD0: 0, SDCLK: 1, DATA: 2, RST: 3, LOAD1: 4, LOAD2: 5, LOAD3: 6, LOAD4: 7, MARK: 8 };
/** @type {Record<string, number>} */
const UNIT_NS = { s: 1e9, ms: 1e6, us: 1e3, ns: 1, ps: 1e-3, fs: 1e-6 };

/** Gives each instant's time from the first, and its levels. The pins' pull-ups make all but 0 high. @param {string} path */
function readVcd(path) {
  const [, header, body] = readFileSync(path, 'utf8').match(/^(.*?)\$enddefinitions\s+\$end(.*)$/s) ?? [];
  const [, count, unit] = header?.match(/\$timescale\s+(\d+)\s*(\w+)\s+\$end/) ?? [];
  if (!(unit in UNIT_NS)) throw new Error(`${path} is not a VCD with a $timescale`);
  /** @type {Map<string, number>} */
  const masks = new Map();
  for (const [, id, name] of header.matchAll(/\$var\s+\S+\s+1\s+(\S+)\s+(\S+)/g)) {
    if (name.toUpperCase() in BITS) masks.set(id, (masks.get(id) ?? 0) | (1 << BITS[name.toUpperCase()]));
  }
  if (masks.size === 0) throw new Error(`${path} has none of the channels ${Object.keys(BITS).join(', ')}`);

  const changes = [{ atNs: 0, levels: 0xff }];
  let [origin, latest] = [NaN, changes[0]];
  const words = body.replace(/\$comment.*?\$end/gs, '').split(/\s+/);
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    if (!word.startsWith('#')) {
      const [level, id] = /^[br]/i.test(word) ? [word.at(-1), words[++index]] : [word[0], word.slice(1)];
      const mask = word.startsWith('$') ? 0 : (masks.get(id) ?? 0);
      latest.levels = level === '0' ? latest.levels & ~mask : latest.levels | mask;
      // Values before the first time are at time 0.
      if (mask) origin ||= 0;
      continue;
    }
    const time = word.slice(1);
    if (Number.isNaN(origin)) origin = Number(time);
    const atNs = (Number(time) - origin) * Number(count) * UNIT_NS[unit];
    if (!(atNs >= latest.atNs)) throw new Error(`${path}: the time #${time} runs backwards, or is no number`);
    if (atNs > latest.atNs) changes.push((latest = { atNs, levels: latest.levels }));
  }
  return changes;
}

export class Stimulus {
  /** The index of the next change, and the analyzer's time of the file's start. */
  #next = 1;
  #startNs = Infinity;
  /** @type {(() => void) | undefined} */
  #atMark;

  /** @param {string} path @param {boolean} isInSteps Play nothing until `playStep`. */
  constructor(path, isInSteps) {
    this.changes = readVcd(path);
    this.isInSteps = isInSteps;
    this.levels = this.changes[0].levels;
  }

  /** @param {number} nowNs */
  captureStarted(nowNs) {
    if (!this.isInSteps) this.#startNs = nowNs;
  }

  captureEnded() {
    [this.#next, this.#startNs, this.levels] = [1, Infinity, this.changes[0].levels];
  }

  /** Plays up to the next toggle of MARK. @param {number} nowNs @param {() => void} done */
  playStep(nowNs, done) {
    [this.#startNs, this.#atMark] = [nowNs - this.changes[this.#next - 1].atNs, done];
  }

  isBusy() {
    return this.#atMark !== undefined;
  }

  /** @param {number} nowNs */
  advance(nowNs) {
    for (; this.#next < this.changes.length; this.#next++) {
      const { atNs, levels } = this.changes[this.#next];
      if (this.#startNs + atNs > nowNs) return this.#startNs + atNs;
      if ((levels ^ this.levels) & MARK) this.#endStep();
      this.levels = levels;
    }
    this.#endStep();
    return Infinity;
  }

  #endStep() {
    if (this.isInSteps) this.#startNs = Infinity;
    this.#atMark?.();
    this.#atMark = undefined;
  }
}
