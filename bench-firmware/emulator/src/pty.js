// A pseudo-terminal whose other end the host opens as a serial port. Node.js has none of its own.

import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import koffi from 'koffi';

const libc = koffi.load(process.platform === 'darwin' ? 'libSystem.B.dylib' : 'libc.so.6');
const grantpt = libc.func('int grantpt(int)');
const unlockpt = libc.func('int unlockpt(int)');
const ptsname = libc.func('const char *ptsname(int)');
const tcgetattr = libc.func('int tcgetattr(int, void *)');
const cfmakeraw = libc.func('void cfmakeraw(void *)');
const tcsetattr = libc.func('int tcsetattr(int, int, void *)');
const ioctl = libc.func('int ioctl(int, unsigned long)');
const ioctlWith = libc.func('int ioctl(int, unsigned long, void *)');
/** Linux's way to read any baud rate, and where in its answer that is. */
const [TCGETS2, BAUD_OFFSET] = [0x802c542a, 40];
const TIOCNXCL = process.platform === 'darwin' ? 0x2000740e : 0x540d;

export class Pty {
  #master = openSync('/dev/ptmx', constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  #termios = Buffer.alloc(64);
  #buffer = Buffer.alloc(4096);
  /**
   * A killed host leaves the pty marked as its own, which only an open descriptor can undo.
   * @type {number | undefined}
   */
  #slave;
  /** What the other end has not taken yet. */
  unsent = Buffer.alloc(0);
  /** Whether a program had the other end open at the last `read`. */
  isOpen = false;

  constructor() {
    if (grantpt(this.#master) !== 0 || unlockpt(this.#master) !== 0) throw new Error('cannot make a pty');
    /** @type {string} */
    this.path = ptsname(this.#master);
    const slave = (this.#slave = this.#openSlave());
    const termios = Buffer.alloc(256);
    tcgetattr(slave, termios);
    cfmakeraw(termios);
    tcsetattr(slave, 0, termios);
  }

  /** The rate that the host last set. */
  get baud() {
    ioctlWith(this.#master, TCGETS2, this.#termios);
    return this.#termios.readUInt32LE(BAUD_OFFSET);
  }

  #openSlave() {
    try {
      return openSync(this.path, constants.O_RDWR | constants.O_NOCTTY);
    } catch {
      // The host has just claimed it. The next `read` tries again.
      return undefined;
    }
  }

  read() {
    // Only with no descriptor of our own does the read tell whether the host has one.
    if (this.#slave !== undefined) {
      ioctl(this.#slave, TIOCNXCL);
      closeSync(this.#slave);
    }
    const length = attempt(() => readSync(this.#master, this.#buffer));
    this.#slave = this.#openSlave();
    this.isOpen = length !== 'closed';
    return Buffer.from(this.#buffer.subarray(0, length === 'closed' ? 0 : length));
  }

  /** What is sent to a closed port is lost, as on a real one. @param {Uint8Array} bytes */
  write(bytes) {
    this.unsent = this.isOpen ? Buffer.concat([this.unsent, bytes]) : Buffer.alloc(0);
    if (this.unsent.length === 0) return;
    const length = attempt(() => writeSync(this.#master, this.unsent));
    this.unsent = this.unsent.subarray(length === 'closed' ? this.unsent.length : length);
  }
}

/** @param {() => number} transfer @returns {number | 'closed'} */
function attempt(transfer) {
  try {
    return transfer() || 'closed';
  } catch (error) {
    const { code } = /** @type {NodeJS.ErrnoException} */ (error);
    if (code === 'EAGAIN') return 0;
    if (code === 'EIO') return 'closed';
    throw error;
  }
}
