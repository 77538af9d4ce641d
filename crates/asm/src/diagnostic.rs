//! One error or warning.

use intcodec_isa::text::excerpt;

use crate::syntax::{Name, Span};

/// An error or a warning. Its spans each lie within one line.
#[derive(Clone)]
pub struct Diagnostic {
    pub is_error: bool,
    pub span: Span,
    pub message: String,
    pub remarks: Vec<Remark>,
}

#[derive(Clone)]
pub enum Remark {
    Label(String),
    Help(String),
    Note { message: &'static str, span: Span },
    Fix { message: String, span: Span, replacement: String },
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { is_error: true, span, message: message.into(), remarks: Vec::new() }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { is_error: false, ..Diagnostic::error(span, message) }
    }

    pub fn redefinition(again: &Name, first: &Name) -> Diagnostic {
        let message = format!("`{}` is defined more than once", excerpt(again.text));
        Diagnostic::error(again.span.clone(), message)
            .label("defined again here")
            .note("it is first defined here", first.span.clone())
    }

    /// Every place that it points at.
    pub fn spans(&self) -> impl Iterator<Item = &Span> {
        let others = self.remarks.iter().filter_map(|remark| match remark {
            Remark::Note { span, .. } | Remark::Fix { span, .. } => Some(span),
            Remark::Label(_) | Remark::Help(_) => None,
        });
        std::iter::once(&self.span).chain(others)
    }

    /// Adds words beside the caret.
    pub fn label(self, label: impl Into<String>) -> Diagnostic {
        self.with(Remark::Label(label.into()))
    }

    /// Adds advice below the source.
    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        self.with(Remark::Help(help.into()))
    }

    /// Points at a second place.
    pub fn note(self, message: &'static str, span: Span) -> Diagnostic {
        self.with(Remark::Note { message, span })
    }

    /// Shows the line as it would be with `span` replaced.
    pub fn fix(self, message: impl Into<String>, span: Span, replacement: &str) -> Diagnostic {
        self.with(Remark::Fix { message: message.into(), span, replacement: replacement.into() })
    }

    fn with(mut self, remark: Remark) -> Diagnostic {
        self.remarks.push(remark);
        self
    }
}
