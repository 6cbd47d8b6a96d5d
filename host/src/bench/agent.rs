//! The host's end of the agent's port: one line out, one answer back.
//!
//! An answer taken for the wrong step would put a mark before that step's edges, and blame the
//! driver. So anything but exactly one answer to each line is trouble.

use std::time::{Duration, Instant};

use super::Trouble;
use super::port::Transport;
use crate::text::quoted;

const MAX_REPLY_BYTES: usize = 1024;
const ASK_AGAIN: Duration = Duration::from_millis(300);

pub struct Agent {
    transport: Box<dyn Transport>,
    timeout: Duration,
    received: Vec<u8>,
    /// The whole answer to `version`.
    greeting: String,
}

fn is_ok(reply: &str) -> bool {
    reply.split(' ').next().is_some_and(|word| word.eq_ignore_ascii_case("ok"))
}

fn is_error(reply: &str) -> bool {
    reply.split([' ', ':']).next().is_some_and(|word| word.eq_ignore_ascii_case("error"))
}

impl Agent {
    /// Asks `version` until it is answered, since a board that was just reset is deaf at first, and
    /// may print anything.
    pub fn greet(transport: Box<dyn Transport>, timeout: Duration, boot_time: Duration) -> Result<Self, Trouble> {
        let mut agent = Self { transport, timeout, received: Vec::new(), greeting: String::new() };
        let (start, mut asked, mut last_error) = (Instant::now(), 0, None);
        while agent.greeting.is_empty() {
            if start.elapsed() > timeout + boot_time {
                return Err(agent.silent("version", timeout + boot_time));
            }
            if start.elapsed() >= ASK_AGAIN * asked {
                agent.transport.send(b"version\n")?;
                asked += 1;
            }
            match agent.next_line()? {
                // One error may be about half a line. The same one twice is an agent with no `version`.
                Some(line)
                    if is_ok(&line) || is_error(&line) && last_error.replace(line.clone()).as_ref() == Some(&line) =>
                {
                    agent.greeting = line
                }
                _ => {}
            }
        }
        // The other requests may still be answered, each as slowly as the first was.
        let quiet_for = start.elapsed().min(timeout) + Duration::from_millis(50);
        let mut since = Instant::now();
        while asked > 1 && since.elapsed() < quiet_for {
            if agent.next_line()?.is_some_and(|line| is_ok(&line) || is_error(&line)) {
                (asked, since) = (asked - 1, Instant::now());
            }
        }
        Ok(agent)
    }

    /// What it said after `ok`.
    pub fn version(&self) -> Option<String> {
        self.greeting.split_once(' ').filter(|_| is_ok(&self.greeting)).map(|(_, version)| version.to_owned())
    }

    /// Returns once the agent has answered `ok`. `meanwhile` is called all the while.
    pub fn perform(&mut self, line: &str, meanwhile: &mut dyn FnMut() -> Result<(), Trouble>) -> Result<(), Trouble> {
        match self.exchange(line, meanwhile)? {
            reply if line != "version" && self.version().is_some() && reply == self.greeting => {
                Err(Trouble::AgentConfused { said: reply, when: format!("its version, in answer to {}", quoted(line)) })
            }
            reply if is_ok(&reply) => Ok(()),
            reply => Err(Trouble::AgentRefused { line: line.to_owned(), reply }),
        }
    }

    /// Shows that the answers have stayed in step with the lines, and that it is still the same board.
    pub fn take_leave(&mut self) -> Result<(), Trouble> {
        match self.exchange("version", &mut || Ok(()))? {
            reply if reply == self.greeting => self.expect_silence("after the last step"),
            reply => Err(Trouble::AgentConfused {
                said: reply,
                when: format!("where it first answered `version` with {}", quoted(&self.greeting)),
            }),
        }
    }

    fn exchange(&mut self, line: &str, meanwhile: &mut dyn FnMut() -> Result<(), Trouble>) -> Result<String, Trouble> {
        self.expect_silence(&format!("unasked, before {}", quoted(line)))?;
        self.transport.send(format!("{line}\n").as_bytes())?;
        let start = Instant::now();
        loop {
            match self.next_line()? {
                Some(reply) if is_ok(&reply) || is_error(&reply) => return Ok(reply),
                // Some ttys echo.
                Some(said) if said != line.trim() => {
                    return Err(Trouble::AgentConfused { said, when: format!("in answer to {}", quoted(line)) });
                }
                _ if start.elapsed() > self.timeout => return Err(self.silent(line, self.timeout)),
                _ => meanwhile()?,
            }
        }
    }

    fn expect_silence(&mut self, when: &str) -> Result<(), Trouble> {
        self.next_line()?.map_or(Ok(()), |said| Err(Trouble::AgentConfused { said, when: when.to_owned() }))
    }

    /// Empty lines are skipped, and those that start with `#`, which is how an agent logs.
    fn next_line(&mut self) -> Result<Option<String>, Trouble> {
        if !self.received.contains(&b'\n') {
            let mut buffer = [0; MAX_REPLY_BYTES];
            let length = self.transport.receive(&mut buffer)?;
            self.received.extend(&buffer[..length]);
        }
        loop {
            let end = self.received.iter().position(|&byte| byte == b'\n').map(|index| index + 1);
            let Some(end) = end.or((self.received.len() > MAX_REPLY_BYTES).then_some(MAX_REPLY_BYTES)) else {
                return Ok(None);
            };
            let line = String::from_utf8_lossy(self.received.drain(..end).as_slice()).trim().to_owned();
            if !line.is_empty() && !line.starts_with('#') {
                return Ok(Some(line));
            }
        }
    }

    fn silent(&self, line: &str, timeout: Duration) -> Trouble {
        Trouble::AgentSilent { port: self.transport.name(), line: line.to_owned(), timeout }
    }
}
