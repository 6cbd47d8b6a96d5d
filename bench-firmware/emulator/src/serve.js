// Keeps a Pico running, with its USB serial port on a pty, until a signal ends the process.

import { setImmediate, setTimeout } from 'node:timers/promises';

const SLICE_NS = 100_000;
/** With nothing to do for this long, time stands still until the host speaks, and costs no CPU. */
const QUIET_NS = 12_000_000;
const MAX_UNSENT_BYTES = 4096;
/** Time stands still this long for a host that lags, so that a busy computer changes no figure. */
const HOST_PATIENCE_MS = 2000;
const MAX_BOOT_NS = 1e9;

/** Runs until the firmware has enumerated. @param {import('./pico.js').Pico} pico */
export function boot(pico) {
  while (!pico.usb.isEnumerated) {
    if (pico.nowNs > MAX_BOOT_NS) throw new Error('the firmware did not enumerate');
    pico.run(SLICE_NS);
  }
}

/**
 * Returns only if the firmware asks for its boot loader.
 * @param {import('./pico.js').Pico} pico @param {import('./pty.js').Pty} port
 * @param {() => void} betweenSlices For the caller's own port.
 */
export async function serve(pico, port, betweenSlices) {
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => process.exit(0));
  const { usb, wires } = pico;
  let busyAtNs = 0;
  let takingAtMs = 0;
  while (!pico.isInBootLoader) {
    usb.toDevice.push(...port.read());
    usb.setPort(port.isOpen, port.baud);
    port.write(Uint8Array.from(usb.toComputer.splice(0)));
    usb.isTaking = port.unsent.length < MAX_UNSENT_BYTES;
    betweenSlices();
    if (pico.isSampling || wires.isBusy() || usb.hasWork) busyAtNs = pico.nowNs;
    if (usb.isTaking) takingAtMs = performance.now();
    const waitsForHost = !usb.isTaking && performance.now() - takingAtMs < HOST_PATIENCE_MS;
    if (pico.nowNs - Math.max(busyAtNs, usb.lastPacketNs) < QUIET_NS && !waitsForHost) {
      pico.run(SLICE_NS);
      await setImmediate();
    } else {
      await setTimeout(2);
    }
  }
}

/** Ends the process with the message of any error, and no stack. @param {() => Promise<void> | void} main */
export async function runProgram(main) {
  try {
    await main();
  } catch (error) {
    console.error(`error: ${error instanceof Error ? error.message : error}`);
    process.exit(2);
  }
}
