//! From a request to its answer.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json, to_value};

use crate::protocol::{Request, Result};
use crate::runner::Clock;
use crate::saved;
use crate::session::Session;

/// All that one page has in its worker.
pub struct Playground {
    clock: Clock,
    session: Option<Session>,
}

impl Playground {
    /// One with no program yet. `clock` tells the time in milliseconds.
    pub fn new(clock: fn() -> f64) -> Playground {
        Playground { clock, session: None }
    }

    /// Answers a request with `{"ok": answer}` or `{"error": "why not"}`.
    pub fn answer(&mut self, request: &[u8]) -> String {
        match self.serve(request) {
            Ok(answer) => json!({ "ok": answer }).to_string(),
            Err(why) => json!({ "error": why.to_string() }).to_string(),
        }
    }

    fn serve(&mut self, request: &[u8]) -> Result<Json> {
        Ok(match serde_json::from_slice(request)? {
            Request::Check(source) => to_value(source.problems())?,
            Request::Identify { name, source } => to_value(source.identify(name.as_deref())?)?,
            Request::Translate(source) => to_value(source.translate()?)?,
            Request::Restore { name, machine } => {
                to_value(saved::describe(&saved::restore(&name, &machine)?))?
            }
            Request::Load(source) => {
                // The old machine's memory is free first.
                self.session = None;
                self.session = Some(Session::new(&source, self.clock)?);
                Json::Null
            }
            Request::Act { action, focus, milliseconds } => {
                to_value(self.session()?.act(action, &focus, milliseconds)?)?
            }
            Request::Transcript(format) => {
                BASE64_STANDARD.encode(self.session()?.transcript().whole(format)).into()
            }
            Request::Save(()) => BASE64_STANDARD.encode(self.session()?.save()?).into(),
        })
    }

    fn session(&mut self) -> Result<&mut Session> {
        Ok(self.session.as_mut().ok_or("no program is loaded")?)
    }
}
