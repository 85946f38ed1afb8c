//! Modules and their statements.

use super::expression::{Parsed, Parser, SYNTHESISE};
use super::syntax::{
    Connection, Declaration, Expression, Instance, Module, Part, Register, refuse,
};
use super::tokens::{Kind, Tokens};
use crate::base::Problem;
use crate::circuit::Direction;
use crate::formats::Source;

const NET_TYPES: [&str; 8] =
    ["wire", "tri", "reg", "logic", "uwire", "signed", "supply0", "supply1"];

const BEHAVIOURAL: [&str; 15] = [
    "always",
    "always_ff",
    "always_comb",
    "always_latch",
    "initial",
    "function",
    "task",
    "generate",
    "genvar",
    "for",
    "if",
    "case",
    "integer",
    "real",
    "event",
];

/// Switches, and nets that resolve several drivers.
const UNSUPPORTED: [&str; 21] = [
    "nmos", "pmos", "cmos", "rnmos", "rpmos", "rcmos", "tran", "tranif0", "tranif1", "rtran",
    "pullup", "pulldown", "trireg", "tri0", "tri1", "triand", "trior", "wand", "wor", "defparam",
    "table",
];

pub fn parse(source: &Source) -> Result<Vec<Module<'_>>, Problem> {
    let mut parser = Parser { tokens: Tokens::new(source), expanded: 0 };
    let modules = parser.file(&source.text);
    match parser.tokens.failure {
        Some(failure) => Err(failure),
        None => {
            modules.map_err(|refusal| source.blame(refusal.part, refusal.message, refusal.remedy))
        }
    }
}

impl<'a> Parser<'a> {
    fn file(&mut self, text: &'a str) -> Parsed<'a, Vec<Module<'a>>> {
        let mut modules = Vec::new();
        while self.tokens.kind != Kind::End {
            let hidden =
                ["blackbox", "black_box"].iter().any(|w| self.tokens.attributes.contains(w));
            let end = match self.tokens.text {
                "module" | "macromodule" => "endmodule",
                "primitive" => "endprimitive",
                ";" => {
                    self.tokens.advance();
                    continue;
                }
                _ => return self.expected("`module`"),
            };
            let first = if hidden { self.tokens.attributes } else { self.tokens.text };
            self.tokens.advance();
            let mut module = Module { name: self.name()?, hidden, ..Module::default() };
            module.refusal = self.module(&mut module, text).err();
            while self.tokens.text != end {
                if self.tokens.kind == Kind::End || self.tokens.text == "module" {
                    return module.refusal.map_or_else(|| self.expected(end), Err);
                }
                match self.name() {
                    Ok(name) => module.unread.push(name),
                    Err(_) => _ = self.tokens.advance(),
                }
            }
            module.text = stretch(text, first, self.tokens.advance());
            modules.push(module);
        }
        Ok(modules)
    }

    fn module(&mut self, module: &mut Module<'a>, text: &'a str) -> Parsed<'a, ()> {
        self.parameters(text)?;
        if self.tokens.take("(") {
            if direction(self.tokens.text).is_some() {
                self.declaration(module)?;
                let ports =
                    module.declarations.iter().map(|port| (None, Expression::net(port.name)));
                module.header = ports.collect();
                self.expect(")")?;
            } else {
                module.header = self.connections()?;
            }
        }
        self.expect(";")?;
        while self.tokens.text != "endmodule" {
            self.statement(module, text)?;
        }
        Ok(())
    }

    fn statement(&mut self, module: &mut Module<'a>, text: &'a str) -> Parsed<'a, ()> {
        match self.tokens.text {
            ";" => {}
            "specify" => return self.skip_past("endspecify"),
            "parameter" | "localparam" | "specparam" => return self.skip_past(";"),
            "assign" => {
                self.tokens.advance();
                self.parameters(text)?;
                self.list(|parser| {
                    let target = parser.expression()?;
                    parser.expect("=")?;
                    module.assigns.push([target, parser.expression()?]);
                    Ok(())
                })?;
            }
            word if BEHAVIOURAL.contains(&word) => {
                let register = self.register().ok().filter(|_| module.register.is_none());
                module.register = register;
                return if module.register.is_some() { Ok(()) } else { behavioural(word) };
            }
            word if UNSUPPORTED.contains(&word) => {
                let remedy = "map the design to library cells or to Verilog's logic gates";
                return refuse(word, format!("`{word}` is not supported"), remedy);
            }
            word if direction(word).is_some() || NET_TYPES.contains(&word) => {
                self.declaration(module)?;
            }
            _ => self.instances(module, text)?,
        }
        self.expect(";")
    }

    /// In a header, a name after a comma may bring a direction of its own.
    fn declaration(&mut self, module: &mut Module<'a>) -> Parsed<'a, ()> {
        let (mut way, mut bus, mut supply) = (None, None, None);
        self.list(|parser| {
            let tokens = &mut parser.tokens;
            if direction(tokens.text).is_some() || NET_TYPES.contains(&tokens.text) {
                way = direction(tokens.text).inspect(|_| _ = tokens.advance());
                while NET_TYPES.contains(&tokens.text) {
                    supply = tokens.advance().strip_prefix("supply").map(|level| level == "1");
                }
                bus = parser.bounds()?;
            }
            let name = parser.name()?;
            module.declarations.push(Declaration { name, direction: way, bus });
            if parser.tokens.text == "[" {
                return refuse(name, "an array is behavioural code", SYNTHESISE);
            } else if parser.tokens.take("=") {
                module.assigns.push([Expression::net(name), parser.expression()?]);
            } else if supply.is_some() && way.is_none() {
                let parts = vec![Part::Constant(vec![supply; crate::circuit::width(bus)])];
                module.assigns.push([Expression::net(name), Expression { start: name, parts }]);
            }
            Ok(())
        })
    }

    fn instances(&mut self, module: &mut Module<'a>, text: &'a str) -> Parsed<'a, ()> {
        let attributes = self.tokens.attributes;
        let kind = self.name()?;
        let parameters = self.parameters(text)?;
        self.list(|parser| {
            let name = if parser.at_name() { parser.name()? } else { "" };
            let array = parser.bounds()?;
            parser.expect("(")?;
            let connections = parser.connections()?;
            module.instances.push(Instance {
                kind,
                name,
                array,
                connections,
                attributes,
                parameters,
            });
            Ok(())
        })
    }

    /// From after the opening bracket to after the closing one.
    fn connections(&mut self) -> Parsed<'a, Vec<Connection<'a>>> {
        let mut connections = Vec::new();
        if self.tokens.take(")") {
            return Ok(connections);
        }
        self.list(|parser| {
            let port = if parser.tokens.take(".") { Some(parser.name()?) } else { None };
            if port.is_some() {
                parser.expect("(")?;
            }
            connections.push(match parser.tokens.text {
                start @ (")" | ",") => (port, Expression { start, parts: Vec::new() }),
                _ => (port, parser.expression()?),
            });
            if port.is_some() { parser.expect(")") } else { Ok(()) }
        })?;
        self.expect(")")?;
        connections.shrink_to_fit();
        Ok(connections)
    }

    /// `always @(posedge c) q <= d;`, or `always @(c or d) if (!c) q <= d;`.
    fn register(&mut self) -> Parsed<'a, Register<'a>> {
        let keyword = self.tokens.text;
        ["always", "@", "("].into_iter().try_for_each(|text| self.expect(text))?;
        let mut active_low = self.tokens.take("negedge");
        let is_latch = !active_low && !self.tokens.take("posedge");
        let mut clock = self.name()?;
        if is_latch && (self.tokens.take("or") || self.tokens.take(",")) {
            self.name()?;
        }
        self.expect(")")?;
        let block = self.tokens.take("begin");
        if is_latch {
            ["if", "("].into_iter().try_for_each(|text| self.expect(text))?;
            active_low = self.tokens.take("!") || self.tokens.take("~");
            clock = self.name()?;
            self.expect(")")?;
        }
        let output = self.name()?;
        self.tokens.take("<");
        self.expect("=")?;
        let pins = [clock, output, self.name()?];
        self.expect(";")?;
        if block {
            self.expect("end")?;
        }
        Ok(Register { keyword, pins, is_latch, active_low })
    }

    /// The text of `#(...)`. A bare delay is passed over.
    fn parameters(&mut self, text: &'a str) -> Parsed<'a, &'a str> {
        let first = self.tokens.text;
        if !self.tokens.take("#") {
            return Ok("");
        }
        if self.tokens.text != "(" {
            self.tokens.advance();
            if self.tokens.take(".") {
                self.tokens.advance();
            }
            return Ok("");
        }
        let mut depth = 0;
        while self.tokens.kind != Kind::End {
            let token = self.tokens.advance();
            depth += i32::from(token == "(") - i32::from(token == ")");
            if depth == 0 {
                return Ok(stretch(text, first, token));
            }
        }
        self.expected("`)`")
    }

    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<'a, ()>) -> Parsed<'a, ()> {
        item(self)?;
        while self.tokens.take(",") {
            item(self)?;
        }
        Ok(())
    }

    fn skip_past(&mut self, end: &str) -> Parsed<'a, ()> {
        while self.tokens.text != end
            && self.tokens.text != "endmodule"
            && self.tokens.kind != Kind::End
        {
            self.tokens.advance();
        }
        self.expect(end)
    }
}

pub fn behavioural<T>(keyword: &str) -> Parsed<'_, T> {
    refuse(keyword, format!("`{keyword}` is behavioural code"), SYNTHESISE)
}

/// From the start of `first` to the end of `last`, both slices of `text`.
fn stretch<'a>(text: &'a str, first: &str, last: &str) -> &'a str {
    let offset = |part: &str| part.as_ptr() as usize - text.as_ptr() as usize;
    &text[offset(first)..offset(last) + last.len()]
}

fn direction(word: &str) -> Option<Direction> {
    [Direction::Input, Direction::Output, Direction::Inout]
        .into_iter()
        .find(|way| way.keyword() == word)
}
