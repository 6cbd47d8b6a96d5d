// An Arduino Uno, on the simulator that the `avr` bench uses.

import { readFileSync } from 'node:fs';
import { Chip } from '../../../host/simulator/src/chip.js';
import { flashOfElf, flashOfHex } from './image.js';

const FLASH_BYTES = 32 * 1024;
/** As the agent's sketch is wired. */
export const USUAL_PINS = { load: 'D10', clock: 'D13', data: 'D11', reset: 'D9' };

/** @param {string} imagePath ELF or Intel HEX. */
export function bootUno(imagePath) {
  const file = readFileSync(imagePath);
  const isElf = file.toString('latin1', 0, 4) === '\x7fELF';
  const flash = isElf ? flashOfElf(file, 0, FLASH_BYTES) : flashOfHex(file.toString(), FLASH_BYTES);
  return new Chip('atmega328p', 16e6, flash);
}
