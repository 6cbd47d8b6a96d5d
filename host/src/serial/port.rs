//! Serial ports: finding them, opening them, and moving bytes without ever blocking for long.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};

use dotbench_firmware::protocol::{USB_PRODUCT, USB_VID_PID};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serialport::SerialPortType;

use super::local::Serial;
use super::rfc2217;
use crate::config::Text;
use crate::signal::{SampleRate, Time};
use crate::text::{listed, quoted};
use crate::trouble::{Trouble, check_interrupt};

pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(20);
pub(super) const READ_TIMEOUT: Duration = Duration::from_millis(1);
pub(super) const WRITE_TIMEOUT: Duration = Duration::from_secs(2);
const DEFAULT_BAUD: u32 = 115_200;

/// A serial port: give `port` or `serial`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Port {
    /// Its path, its COM name, or rfc2217://HOST:PORT.
    pub port: Option<String>,
    /// Its USB serial number, from `dotbench devices`.
    pub serial: Option<String>,
    /// 115200 unless given.
    pub baud: Option<u32>,
    /// For an agent's answer, 2s unless given. For the analyzer's heartbeat, 5s.
    pub timeout: Option<Text<Time>>,
    /// For the analyzer: 125MHz unless given, or 200MHz. Pins 4 to 7 halve it.
    pub sample_rate: Option<Text<SampleRate>>,
    /// For an agent: how long nothing is sent after a reset, for the boot loader's sake.
    pub boot_delay: Option<Text<Time>>,
    /// On a labgrid bench: the name of the place's serial port. "analyzer" or "agent" unless given.
    pub resource: Option<String>,
}

impl Port {
    pub fn baud(&self) -> u32 {
        self.baud.unwrap_or(DEFAULT_BAUD)
    }
}

/// A modem line that boards hang their reset on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    Dtr,
    Rts,
}

impl std::fmt::Display for Control {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(if *self == Self::Dtr { "DTR" } else { "RTS" })
    }
}

/// A transport that is a serial port, here or on another computer.
pub trait Line: Transport {
    fn set(&mut self, control: Control, is_on: bool) -> Result<(), Trouble>;
}

/// A way to the analyzer or the agent. It is all that differs between a board and the virtual bench.
pub trait Transport {
    fn name(&self) -> String;
    fn send(&mut self, bytes: &[u8]) -> Result<(), Trouble>;
    /// Waits a moment at most, and gives 0 if nothing came.
    fn receive(&mut self, buffer: &mut [u8]) -> Result<usize, Trouble>;
}

#[derive(Clone, Debug, Serialize)]
pub struct Listed {
    pub path: String,
    pub usb_id: Option<String>,
    pub product: Option<String>,
    pub serial: Option<String>,
    pub is_analyzer: bool,
}

/// `serialport` panics without this folder, as in some containers.
pub fn can_be_listed() -> bool {
    !cfg!(target_os = "linux") || Path::new("/sys/class/tty").read_dir().is_ok()
}

/// Pseudo-terminals are not listed, though they can be opened.
pub fn list() -> Vec<Listed> {
    if !can_be_listed() {
        return Vec::new();
    }
    let describe = |port: serialport::SerialPortInfo| match port.port_type {
        SerialPortType::UsbPort(usb) => Listed {
            path: port.port_name,
            usb_id: Some(format!("{:04x}:{:04x}", usb.vid, usb.pid)),
            // Windows gives its driver's name in place of the product's.
            is_analyzer: (usb.vid, usb.pid) == USB_VID_PID
                && (cfg!(windows)
                    || usb
                        .product
                        .as_deref()
                        .is_none_or(|name| name == USB_PRODUCT)),
            product: usb.product,
            serial: usb.serial_number,
        },
        _ => Listed {
            path: port.port_name,
            usb_id: None,
            product: None,
            serial: None,
            is_analyzer: false,
        },
    };
    // macOS lists each port twice: the other name is /dev/cu.*, which is the one for calling out.
    serialport::available_ports()
        .unwrap_or_default()
        .into_iter()
        .map(describe)
        .filter(|port| !port.path.starts_with("/dev/tty."))
        .collect()
}

/// With neither a path nor a serial number, the port is the only analyzer there is.
pub fn locate(wanted: &Port, ports: impl FnOnce() -> Vec<Listed>) -> Result<String, Trouble> {
    if let Some(path) = &wanted.port {
        return Ok(path.clone());
    }
    let matches = |port: &Listed| match &wanted.serial {
        Some(serial) => port
            .serial
            .as_ref()
            .is_some_and(|own| own.eq_ignore_ascii_case(serial)),
        None => port.is_analyzer,
    };
    let what = wanted
        .serial
        .as_ref()
        .map_or("an analyzer".into(), |serial| {
            format!("a port with the serial number {}", quoted(serial))
        });
    match &ports()
        .into_iter()
        .filter(matches)
        .map(|port| port.path)
        .collect::<Vec<_>>()[..]
    {
        [] => Err(Trouble::NoPort(what)),
        [only] => Ok(only.clone()),
        several => Err(Trouble::AmbiguousPort {
            what,
            ports: listed(several),
        }),
    }
}

/// Keeps trying for `patience`: after a flash or a reset, a port takes its time to come back, and
/// then udev takes its time to set the permissions.
pub fn open(wanted: &Port, patience: Duration) -> Result<Box<dyn Line>, Trouble> {
    let start = Instant::now();
    loop {
        match locate(wanted, list).and_then(|path| open_now(&path, wanted.baud(), true)) {
            Err(trouble) if trouble.is_about_a_port() && start.elapsed() < patience => {}
            result => return result,
        }
        check_interrupt()?;
        std::thread::sleep(RETRY_PAUSE);
    }
}

pub fn open_now(path: &str, baud: u32, has_dtr: bool) -> Result<Box<dyn Line>, Trouble> {
    Ok(match path.strip_prefix(rfc2217::SCHEME) {
        Some(address) => Box::new(rfc2217::Remote::open(address, baud, has_dtr)?),
        None => Box::new(Serial::open(path, baud, has_dtr)?),
    })
}

/// The listed port that a path leads to, through any links.
pub fn listed_at(path: &str, ports: Vec<Listed>) -> Option<Listed> {
    let real = std::fs::canonicalize(path).unwrap_or_else(|_| path.into());
    ports
        .into_iter()
        .find(|port| real == Path::new(&port.path) || port.path == path)
}

/// Whether a read or write has only found nothing to do.
pub(super) fn is_passing(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted
    )
}
