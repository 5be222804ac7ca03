//! Random functions that hide accesses. None of their own expressions depends on the order.

use fastrand::Rng;

pub const COUNT: usize = 24;
/// A function calls only those of an earlier layer, which keeps every path within the chain of nodes.
const LAYER: usize = 8;

pub fn pick<'a>(random: &mut Rng, all: &[&'a str]) -> &'a str {
    all[random.usize(..all.len())]
}

/// An object of type `unsigned`, which may be reached from the pointer `node`.
pub fn object(random: &mut Rng, node: &str) -> String {
    match random.u32(..10) {
        0..=2 => pick(random, &["g0", "g1", "g2", "shared.a"]).to_owned(),
        _ => format!("{node}->{}", pick(random, &["a", "a", "b", "row[0]", "row[2]", "next->a", "buffer[1]"])),
    }
}

/// Each is one line.
pub fn generate(random: &mut Rng) -> Vec<String> {
    let function = |number| {
        let body: Vec<_> = (0..random.usize(2..=4)).map(|_| statement(random, number)).collect();
        format!(
            "static unsigned f{number}(struct node *s, unsigned k) {{ unsigned r = 1; {} return r; }}\n",
            body.join(" ")
        )
    };
    (0..COUNT).map(function).collect()
}

fn statement(random: &mut Rng, function: usize) -> String {
    let (place, other) = (object(random, "s"), object(random, "s"));
    let (value, field) = (pick(random, &["k", "r", "1", "2"]), pick(random, &["low", "high"]));
    match random.u32(..if function < LAYER { 24 } else { 32 }) {
        0..=3 => format!("r = r * 3 + {place};"),
        4 => format!("{place} = {value};"),
        5 => format!("{place} = {other} * 3 + {value};"),
        6 => format!("{place} {}= {value};", pick(random, &["+", "-", "|", "&", "^", "*"])),
        7 => format!("r += {place}++;"),
        8 => format!("s->{field} = {value};"),
        9 => format!("r += s->{field};"),
        10 => format!("store(&{place}, {value});"),
        11 => format!("r += load(&{place});"),
        12 => pick(random, &["r += ticket(0);", "*hidden() += 3;", "r += *hidden();", "swap_buffers(s);"]).to_owned(),
        13 => format!("{{ void *handle = s; struct node *copy = handle; {} = {value}; }}", object(random, "copy")),
        14 => format!("for (int i = 0; i < 3; i++) {}", pick(random, &["r += s->row[i];", "s->row[i] = r;"])),
        15 => format!("{{ unsigned *either = k ? &{place} : &{other}; *either = {value}; }}"),
        16 => format!("{{ unsigned old = {place}; {place} = {value}; r += {other}; {place} = old; }}"),
        17 => format!("if ({}) return {value};", condition(random)),
        18 => format!("{{ struct node copy = *s; r += copy.{}; }}", pick(random, &["a", "b", "next->a"])),
        19..=22 => format!("if ({}) {{ {} }}", condition(random), statement(random, function)),
        23 => format!("if ({}) {{ {} }} else {{ {} }}", condition(random), statement(random, 0), statement(random, 0)),
        choice => {
            let callee = random.usize(..function / LAYER * LAYER);
            let (node, argument) =
                (pick(random, &["s", "s", "s->next", "&shared"]), pick(random, &["k", "r", "0", "1"]));
            match choice {
                24 => format!("r += apply(f{callee}, {node}, {argument});"),
                _ => format!("r += f{callee}({node}, {argument});"),
            }
        }
    }
}

fn condition(random: &mut Rng) -> String {
    match random.u32(..8) {
        0 => format!("{} & 1", object(random, "s")),
        1 => format!("!{}", object(random, "s")),
        _ => pick(random, &["k", "!k", "k == 1", "k != 2", "k > 1", "k & 1"]).to_owned(),
    }
}
