//! Serial ports: finding them, opening them, and moving bytes without ever blocking for long.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};

use dotbench_firmware::protocol::{USB_PRODUCT, USB_VID_PID};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serialport::{SerialPort, SerialPortType};

use crate::config::Text;
use crate::signal::Time;
use crate::text::{listed, printable, quoted};
use crate::trouble::{Trouble, check_interrupt};

const READ_TIMEOUT: Duration = Duration::from_millis(1);
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);
const DEFAULT_BAUD: u32 = 115_200;

/// A serial port: give `port` or `serial`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Port {
    /// Its path, or COM name.
    pub port: Option<String>,
    /// Its USB serial number, from `dotbench devices`.
    pub serial: Option<String>,
    /// 115200 unless given.
    pub baud: Option<u32>,
    /// For an agent's answer, 2s unless given. For the analyzer's heartbeat, 5s.
    pub timeout: Option<Text<Time>>,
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

/// Pseudo-terminals are not listed, though they can be opened.
pub fn list() -> Vec<Listed> {
    // serialport panics without this folder, as in some containers.
    if cfg!(target_os = "linux") && Path::new("/sys/class/tty").read_dir().is_err() {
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

pub struct Serial {
    path: String,
    port: Box<dyn SerialPort>,
}

impl Serial {
    /// Keeps trying for `patience`: after a flash or a reset, a port takes its time to come back, and
    /// then udev takes its time to set the permissions.
    pub fn open(wanted: &Port, patience: Duration) -> Result<Self, Trouble> {
        let start = Instant::now();
        loop {
            match locate(wanted, list)
                .and_then(|path| Self::open_now(&path, wanted.baud.unwrap_or(DEFAULT_BAUD)))
            {
                Err(Trouble::NoPort(_) | Trouble::PortBusy(_) | Trouble::PortDenied(_))
                    if start.elapsed() < patience => {}
                result => return result,
            }
            check_interrupt()?;
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn open_now(path: &str, baud: u32) -> Result<Self, Trouble> {
        let opened = serialport::new(path, baud)
            .timeout(READ_TIMEOUT)
            .dtr_on_open(true)
            .open();
        let path = printable(path).into_owned();
        match opened {
            Ok(port) => Ok(Self { path, port }),
            Err(error) => Err(match error.kind() {
                serialport::ErrorKind::Io(ErrorKind::NotFound) => Trouble::NoPort(path),
                serialport::ErrorKind::Io(ErrorKind::PermissionDenied) => Trouble::PortDenied(path),
                serialport::ErrorKind::NoDevice => Trouble::PortBusy(path),
                _ => Trouble::PortFailed {
                    port: path,
                    cause: error.to_string(),
                },
            }),
        }
    }

    /// Resets a board such as an Arduino, whose reset pin hangs on DTR.
    pub fn pulse_dtr(&mut self) -> Result<(), Trouble> {
        let mut pulse = || {
            self.port.write_data_terminal_ready(false)?;
            // For the capacitor between DTR and the reset pin to discharge.
            std::thread::sleep(Duration::from_millis(100));
            self.port.write_data_terminal_ready(true)
        };
        pulse().map_err(|error| self.failed(format!("DTR cannot be set for the reset: {error}")))
    }

    pub fn usb_serial_number(&self) -> Option<String> {
        let path = std::fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.clone().into());
        list()
            .into_iter()
            .find(|port| path == Path::new(&port.path))?
            .serial
    }

    fn failed(&self, cause: impl ToString) -> Trouble {
        Trouble::PortFailed {
            port: self.path.clone(),
            cause: cause.to_string(),
        }
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted
    )
}

impl Transport for Serial {
    fn name(&self) -> String {
        self.path.clone()
    }

    fn send(&mut self, mut bytes: &[u8]) -> Result<(), Trouble> {
        let start = Instant::now();
        while !bytes.is_empty() {
            match self.port.write(bytes) {
                Ok(written @ 1..) => bytes = &bytes[written..],
                Err(error) if !is_passing(&error) => return Err(self.failed(error)),
                _ if start.elapsed() > WRITE_TIMEOUT => {
                    return Err(self.failed("it takes no more bytes"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8]) -> Result<usize, Trouble> {
        check_interrupt()?;
        match self.port.read(buffer) {
            Ok(0) => Err(self.failed("it has closed")),
            Err(error) if is_passing(&error) => Ok(0),
            result => result.map_err(|error| self.failed(error)),
        }
    }
}
