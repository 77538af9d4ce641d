//! What the names on a line mean, by the last ordinary label and the macro that it stands in.
//!
//! No text is substituted. An argument is parsed once, among the names of the line that gives it, and the
//! macro's body refers to its value. So it is one value beside any operator, and captures no name.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use intcodec_isa::Mode;
use intcodec_isa::text::excerpt;

use crate::diagnostic::Diagnostic;
use crate::limits::MAX_SHARED_NAME_LEN;
use crate::literal::{self, Digits};
use crate::macros::{Macro, Macros};
use crate::parser::operands::{Operand, Parsed, Value};
use crate::report::Report;
use crate::syntax::{
    Formula, IP, MacroUse, Name, Namespace, Operator, Reference, Span, Step, Symbol, lone_symbol,
};

pub struct Context<'a> {
    /// The built-in library sees none.
    pub macros: Option<&'a Macros<'a>>,
    /// Where local names outside macros belong.
    pub owner: Cell<Namespace<'a>>,
    /// The count of the current line, which is the same in each pass.
    pub line: usize,
    /// Whether a formula needs the current line's `ip` as a label.
    pub needs_ip: Cell<bool>,
    pub expansion: Option<Expansion<'a>>,
}

/// A use of a macro, with its arguments.
pub struct Expansion<'a> {
    pub definition: &'a Macro<'a>,
    pub place: Rc<MacroUse>,
    locals: Namespace<'a>,
    arguments: Vec<Argument<'a>>,
}

struct Argument<'a> {
    mode: Mode,
    value: ArgumentValue<'a>,
    has_labels: bool,
    /// They go to the cell in which it is placed.
    labels: Cell<Vec<Symbol<'a>>>,
}

enum ArgumentValue<'a> {
    Formula(Rc<Formula<'a>>),
    Bytes(Rc<Vec<u8>>),
}

impl<'a> Context<'a> {
    pub fn macro_named(&self, name: &str) -> Option<&'a Macro<'a>> {
        self.macros?.named(name)
    }

    /// The use of the macro that the line stands in.
    pub fn macro_use(&self) -> Option<Rc<MacroUse>> {
        self.expansion.as_ref().map(|expansion| expansion.place.clone())
    }

    fn argument(&self, name: &str) -> Option<&Argument<'a>> {
        let Expansion { definition, arguments, .. } = self.expansion.as_ref()?;
        Some(&arguments[*definition.parameters.get(name)?])
    }

    /// The symbol that a name stands for. That of a parameter is its argument, which must be a name.
    pub fn symbol(&self, name: Name<'a>) -> Parsed<Symbol<'a>> {
        let (head, local) = name.text.split_at(name.text.find('.').unwrap_or(name.text.len()));
        let passed = self.argument(head).map(|argument| {
            let symbol = argument.as_name();
            let suits = |symbol: &Symbol| local.is_empty() || symbol.namespace == Namespace::Global;
            symbol.filter(suits).ok_or_else(|| {
                let message = format!("the argument for `{}` must be a name", excerpt(head));
                Diagnostic::error(name.span.clone(), message)
            })
        });
        let namespace = match (passed.transpose()?, &self.expansion) {
            (Some(symbol), _) if local.is_empty() => return Ok(symbol),
            (Some(owner), _) => Namespace::Label(owner.name.text),
            (None, _) if local.is_empty() => return Ok(Symbol::global(name)),
            (None, _) if !head.is_empty() => Namespace::Label(head),
            (None, Some(expansion)) => expansion.locals,
            (None, None) => self.owner.get(),
        };
        if let Namespace::Label(owner) = namespace {
            check_len(owner, &name.span, "the label that owns this local name")?;
        }
        Ok(Symbol { namespace, name: Name { text: local, span: name.span } })
    }

    /// The symbol of a label at the start of a line. An ordinary one owns the local names after it.
    pub fn line_label(&self, name: Name<'a>) -> Parsed<Symbol<'a>> {
        let symbol = self.symbol(name)?;
        if symbol.namespace == Namespace::Global {
            self.owner.set(Namespace::Label(symbol.name.text));
        }
        Ok(symbol)
    }

    /// The label that stands for `ip` in the current line's formulas.
    pub fn ip_label(&self, span: Span) -> Symbol<'a> {
        Symbol { namespace: Namespace::Line(self.line), name: Name { text: IP, span } }
    }

    /// Gives an operand's names their meanings. It takes the mode and the labels of an argument in it.
    pub fn bind(&self, operand: &mut Operand<'a>) -> Parsed {
        for label in &mut operand.labels {
            *label = self.symbol(label.name.clone())?;
        }
        let Value::Expression(steps) = &mut operand.value else { return Ok(()) };
        let is_alone = steps.len() == 1 && operand.mode == Mode::Position;
        let starts_sum = self.expansion.is_some() && starts_sum(steps);
        for (index, step) in steps.iter_mut().enumerate() {
            let Step::Reference(Reference::Name(name)) = step else { continue };
            let Some(argument) = self.argument(name.text) else {
                if name.text.contains('.') {
                    let local = Box::new(self.symbol(name.clone())?);
                    *step = Step::Reference(Reference::Local(local));
                }
                continue;
            };
            let error = |what| {
                let message = format!("the argument for `{}` {what}", excerpt(name.text));
                Diagnostic::error(name.span.clone(), message)
            };
            operand.mode = match (operand.mode, argument.mode) {
                (own, Mode::Position) | (own @ Mode::Immediate, Mode::Immediate) => own,
                (Mode::Position, Mode::Immediate) if index == 0 => Mode::Immediate,
                (Mode::Position, Mode::Relative) if index == 0 && starts_sum => Mode::Relative,
                (Mode::Position, _) => {
                    return Err(error("has a mode, which cannot apply to this whole operand"));
                }
                _ => return Err(error("has a mode, and this operand has one already")),
            };
            let labels = argument.labels.take();
            if argument.has_labels && labels.is_empty() {
                operand.errors.push(error("has a label, so it can stand in only one cell"));
            }
            operand.labels.extend(labels);
            match &argument.value {
                ArgumentValue::Formula(formula) => {
                    *step = Step::Reference(Reference::Argument(formula.clone()));
                }
                ArgumentValue::Bytes(bytes) if is_alone => {
                    operand.value = Value::Bytes(bytes.clone());
                    break;
                }
                ArgumentValue::Bytes(_) => return Err(error("is a string, and has no one value")),
            }
        }
        Ok(())
    }

    /// A bound expression, to be evaluated later.
    pub fn formula(&self, mut steps: Vec<Step<'a>>, span: Span) -> Rc<Formula<'a>> {
        for step in &mut steps {
            if let Step::Reference(Reference::Name(Name { text: IP, span })) = step {
                *step = Step::Reference(Reference::Local(Box::new(self.ip_label(span.clone()))));
                self.needs_ip.set(true);
            }
        }
        let within = self.macro_use();
        Rc::new(Formula {
            steps,
            span,
            within,
            is_started: Cell::new(false),
            value: OnceCell::new(),
        })
    }

    /// The current line's use of a macro, whose name stands at `span`, on bound operands.
    pub fn expansion_of(
        &self,
        definition: &'a Macro<'a>,
        span: Span,
        operands: Vec<Operand<'a>>,
        report: &mut Report,
    ) -> Expansion<'a> {
        let argument = |Operand { span, mode, labels, value, errors, .. }| {
            errors.into_iter().for_each(|error| report.push(error));
            let value = match value {
                Value::Expression(mut steps) => {
                    let name = lone_symbol(&steps).map_or("", |symbol| symbol.name.text);
                    if let Err(error) = check_len(name, &span, "this argument") {
                        report.push(error);
                        steps = vec![Step::Malformed];
                    }
                    ArgumentValue::Formula(self.formula(steps, span))
                }
                Value::Text(token) => {
                    ArgumentValue::Bytes(literal::string(&token, Digits::Zero, report).into())
                }
                Value::Bytes(bytes) => ArgumentValue::Bytes(bytes),
            };
            Argument { mode, value, has_labels: !labels.is_empty(), labels: Cell::new(labels) }
        };
        Expansion {
            definition,
            place: Rc::new(MacroUse { span, outer: self.macro_use() }),
            locals: Namespace::Line(self.line),
            arguments: operands.into_iter().map(argument).collect(),
        }
    }
}

impl<'a> Expansion<'a> {
    /// The values of its arguments, other than strings.
    pub fn formulas(&self) -> impl Iterator<Item = &Rc<Formula<'a>>> {
        self.arguments.iter().filter_map(|argument| match &argument.value {
            ArgumentValue::Formula(formula) => Some(formula),
            ArgumentValue::Bytes(_) => None,
        })
    }
}

impl<'a> Argument<'a> {
    fn as_name(&self) -> Option<Symbol<'a>> {
        match &self.value {
            ArgumentValue::Formula(formula) if self.mode == Mode::Position => {
                lone_symbol(&formula.steps).filter(|symbol| symbol.name.text != IP)
            }
            _ => None,
        }
    }
}

/// Each use of a name takes time and memory in proportion to it, so those that a short one stands for are bounded.
fn check_len(name: &str, span: &Span, what: &str) -> Parsed {
    if name.len() <= MAX_SHARED_NAME_LEN {
        return Ok(());
    }
    let message = format!("{what} is past the limit of {MAX_SHARED_NAME_LEN} bytes");
    Err(Diagnostic::error(span.clone(), message))
}

/// Whether all that an expression does with its first term is to add to it, or to subtract from it.
fn starts_sum(steps: &[Step]) -> bool {
    let mut depth = 0;
    steps.iter().all(|step| match step {
        Step::Negate => depth > 1,
        Step::Binary(operator, _) => {
            depth -= 1;
            depth > 1 || matches!(operator, Operator::Add | Operator::Subtract)
        }
        _ => {
            depth += 1;
            true
        }
    })
}
