// The program behind `run`: the analyzer, with a file on its pins.

import { parseArgs } from 'node:util';
import { Pico } from './pico.js';
import { Pty } from './pty.js';
import { boot, runProgram, serve } from './serve.js';
import { Stimulus } from './stimulus.js';

/** Answers `version`, and any other line by playing the file's next step. @param {Pico} pico @param {Stimulus} stimulus */
function scriptedAgent(pico, stimulus) {
  const port = new Pty();
  let received = '';
  const serveLines = () => {
    const lines = (received + port.read()).split('\n');
    received = lines.pop() ?? '';
    for (const line of lines) {
      if (line === 'version') port.write(Buffer.from('ok scripted agent\n'));
      else stimulus.playStep(pico.nowNs, () => port.write(Buffer.from('ok\n')));
    }
  };
  return { path: port.path, serveLines };
}

/** Wires GP8 to GP11 back to GP0 to GP3, over the file's levels. @param {Pico} pico @param {Stimulus} stimulus */
function wireLoopback(pico, stimulus) {
  let driven = pico.loopbackLevels;
  for (const pin of [8, 9, 10, 11]) pico.chip.gpio[pin].addListener(() => (driven = pico.loopbackLevels));
  stimulus.advance = (nowNs) => {
    stimulus.levels = driven ?? stimulus.changes[0].levels;
    return nowNs;
  };
}

await runProgram(async () => {
  const flag = /** @type {const} */ ({ type: 'boolean' });
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { agent: flag, loopback: flag, stats: flag },
  });
  if (positionals.length !== 1) throw new Error('usage: run STIMULUS.vcd [--agent] [--loopback] [--stats]');
  const stimulus = new Stimulus(positionals[0], values.agent === true);
  const pico = new Pico(stimulus);
  if (values.loopback) wireLoopback(pico, stimulus);
  const port = boot(pico);
  const agent = values.agent ? scriptedAgent(pico, stimulus) : undefined;
  console.log(agent ? `${port.path}\n${agent.path}` : port.path);

  let wasSampling = false;
  await serve(pico, port, () => {
    agent?.serveLines();
    if (values.stats && wasSampling && !pico.isSampling) {
      console.log(
        `the CPU was awake for ${(100 * (1 - pico.cycles.asleep / pico.cycles.all)).toFixed(1)}% of the capture`,
      );
    }
    wasSampling = pico.isSampling;
  });
});
