// The USB host at the other end of the analyzer's cable.
//
// rp2040js enumerates the device, but it frees an IN buffer the moment that it is filled, whatever its
// `writeDelayMicroseconds`, so it would never push back. The bulk endpoints are therefore served here.

import { USBCDC } from 'rp2040js';

/** For one packet, in either direction. Real full-speed USB can be twice as fast. */
const PACKET_NS = 100_000;
const PACKET_BYTES = 64;
/** A host hands on full packets only once a short one has ended the transfer, or its buffer is full. */
const TRANSFER_BYTES = 4096;

/** Offsets in the USB RAM, and bits of a buffer's control word (RP2040 datasheet, 4.1.2.7). */
const BUFFER_CONTROL = 0x80;
const FIRST_BULK_CONTROL = 0x88;
const AVAILABLE = 1 << 10;
const FULL = 1 << 15;

export class UsbHost {
  isEnumerated = false;
  /** Whether the computer has room for more. */
  isTaking = true;
  /** @type {number[]} */ toDevice = [];
  /** @type {number[]} */ toComputer = [];
  /** @type {number[]} */ #transfer = [];
  lastPacketNs = 0;
  #hasDtr = true;
  #wantsDtr = true;

  /** @param {import('rp2040js').RP2040} mcu */
  constructor(mcu) {
    this.mcu = mcu;
    // Their endpoint numbers and buffer handling are private.
    /** @type {any} */
    this.controller = mcu.usbCtrl;
    /** @type {any} */
    this.cdc = new USBCDC(mcu.usbCtrl);
    const onControlWrite = mcu.usbCtrl.DPRAMUpdated.bind(mcu.usbCtrl);
    mcu.usbCtrl.DPRAMUpdated = (offset, value) =>
      offset < FIRST_BULK_CONTROL ? onControlWrite(offset, value) : undefined;

    const slot = mcu.clock.createAlarm(() => {
      if (this.#useSlot()) this.lastPacketNs = mcu.clock.nanos;
      slot.schedule(PACKET_NS);
    });
    this.cdc.onDeviceConnected = () => {
      this.isEnumerated = true;
      slot.schedule(PACKET_NS);
    };
  }

  /** A serial driver raises DTR while its port is open. @param {boolean} isOpen */
  setPortOpen(isOpen) {
    if (isOpen !== this.#wantsDtr) this.lastPacketNs = this.mcu.clock.nanos;
    this.#wantsDtr = isOpen;
  }

  /** Tells whether anything moved. */
  #useSlot() {
    if (this.#hasDtr !== this.#wantsDtr) {
      this.#hasDtr = this.#wantsDtr;
      this.cdc.cdcSetControlLineState(this.#hasDtr ? 3 : 0);
      return true;
    }
    const { inEndpoint, outEndpoint } = this.cdc;
    if (this.toDevice.length > 0 && this.#claim(BUFFER_CONTROL + 8 * outEndpoint + 4) !== undefined) {
      this.controller.finishRead(outEndpoint, Uint8Array.from(this.toDevice.splice(0, PACKET_BYTES)));
      return true;
    }
    const length = this.isTaking ? this.#claim(BUFFER_CONTROL + 8 * inEndpoint) : undefined;
    if (length === undefined) return false;
    const start = this.controller.getEndpointBufferOffset(inEndpoint, false);
    this.#transfer.push(...this.mcu.usbDPRAM.subarray(start, start + length));
    if (length < PACKET_BYTES || this.#transfer.length >= TRANSFER_BYTES)
      this.toComputer.push(...this.#transfer.splice(0));
    this.controller.indicateBufferReady(inEndpoint, false);
    return true;
  }

  /** Takes a buffer that the firmware has offered, and gives its length. @param {number} offset */
  #claim(offset) {
    const control = this.mcu.usbDPRAMView.getUint32(offset, true);
    if (!(control & AVAILABLE)) return undefined;
    this.mcu.usbDPRAMView.setUint32(offset, control & ~(AVAILABLE | FULL), true);
    return control & 0x3ff;
  }
}
