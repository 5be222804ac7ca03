//! The partial order as a picture.

use std::fmt::Write;

use super::layout::{self, Frame, Layout};
use super::{Event, Explanation};
use crate::report::format::printable;

pub const FILL: &str = "#f3f5f8";
pub const FAULT: &str = "#c4281c";
pub const FAULT_FILL: &str = "#fdeceb";
const INK: &str = "#1f2328";
const FAINT: &str = "#59636e";

/// The advance of a monospaced character at the font size in use.
const CHARACTER: f64 = 7.9;
const LINE: f64 = 17.0;
const PADDING: f64 = 9.0;
const MARGIN: f64 = 24.0;
const HEADING: f64 = 76.0;
/// How far the mark of a conflict bends out to avoid what lies between its ends.
const BOW: f64 = 44.0;
const LONGEST_LINE: usize = 48;

pub fn render(explanation: &Explanation) -> String {
    let grounds = &explanation.grounds;
    let events: Vec<&Event> = grounds.events.iter().filter(|event| event.happens()).collect();
    let positions = |pair: [usize; 2]| pair.map(|id| events.partition_point(|event| event.id < id));
    let labels: Vec<Vec<String>> =
        events.iter().map(|event| [event.phrase()].into_iter().chain(event.details()).map(shorten).collect()).collect();
    let frames = labels.iter().map(|lines| Frame {
        width: widest(lines) + 2.0 * PADDING,
        height: lines.len() as f64 * LINE + PADDING,
        ..Frame::default()
    });
    let edges: Vec<_> = grounds.order.iter().copied().map(positions).collect();
    let clash = grounds.conflict.as_ref();
    let level = clash.filter(|clash| !clash.is_store_delayed).map(|clash| positions(clash.events));
    let layout = layout::arrange(frames.collect(), &edges, level);

    let heading = [printable(&explanation.expression), printable(&explanation.title())];
    let spare = if clash.is_some_and(|clash| clash.is_store_delayed) { 2.0 * (BOW + 9.0 * CHARACTER) } else { 0.0 };
    let width = (widest(&heading).max(layout.width + spare) + 2.0 * MARGIN).ceil();
    let height = (HEADING + layout.height + 1.5 * MARGIN).ceil();
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="13" text-anchor="middle">
<title>{}</title>
<defs><marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0L8 4L0 8z" fill="{FAINT}"/></marker></defs>
<rect width="{width}" height="{height}" rx="8" fill="white"/>
"#,
        escape(&heading.join(": "))
    );
    text(&mut svg, [width / 2.0, MARGIN + 6.0], &heading[0], INK, "bold");
    text(
        &mut svg,
        [width / 2.0, MARGIN + 26.0],
        &heading[1],
        if explanation.rule.is_some() { FAULT } else { FAINT },
        "normal",
    );
    let _ = writeln!(svg, r#"<g transform="translate({:.1} {HEADING})">"#, (width - layout.width) / 2.0);
    layout.routes.iter().for_each(|route| arrow(&mut svg, &layout, route));
    if let Some(clash) = clash {
        conflict(&mut svg, &layout, positions(clash.events));
    }
    for ((event, lines), &Frame { x, y, width, height }) in events.iter().zip(&labels).zip(&layout.frames) {
        let (fill, stroke) = if grounds.is_clashing(event.id) { (FAULT_FILL, FAULT) } else { (FILL, FAINT) };
        let (left, top, radius) = (x - width / 2.0, y - height / 2.0, if event.kind == "S" { 16 } else { 5 });
        let _ = writeln!(
            svg,
            r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" rx="{radius}" fill="{fill}" stroke="{stroke}"/>"#
        );
        for (row, line) in lines.iter().enumerate() {
            let (colour, weight) = if row == 0 { (INK, "bold") } else { (FAINT, "normal") };
            text(&mut svg, [x, top + (row + 1) as f64 * LINE], line, colour, weight);
        }
    }
    svg + "</g>\n</svg>\n"
}

fn arrow(svg: &mut String, layout: &Layout, route: &[usize]) {
    let frames: Vec<Frame> = route.iter().map(|&frame| layout.frames[frame]).collect();
    // An edge meets a box on the side that it comes from, so that arrowheads stay apart.
    let port =
        |frame: Frame, other: Frame| frame.x + ((other.x - frame.x) / 4.0).clamp(-frame.width / 3.0, frame.width / 3.0);
    let mut path = String::new();
    for step in frames.windows(2) {
        let (from, to, command) = (step[0], step[1], if path.is_empty() { 'M' } else { 'L' });
        let (bottom, top) = (from.y + from.height / 2.0, to.y - to.height / 2.0);
        let _ = write!(path, "{command}{:.1} {bottom:.1}L{:.1} {top:.1}", port(from, to), port(to, from));
    }
    let _ =
        writeln!(svg, r#"<path d="{path}" fill="none" stroke="{FAINT}" stroke-width="1.2" marker-end="url(#arrow)"/>"#);
}

/// Straight across between two that are not ordered, and else round to the right.
fn conflict(svg: &mut String, layout: &Layout, ends: [usize; 2]) {
    let mut ends = ends.map(|end| layout.frames[end]);
    ends.sort_by(|a, b| a.x.total_cmp(&b.x));
    let [a, b] = ends;
    let (path, label) = if a.y != b.y {
        let [from, to] = ends.map(|end| end.x + end.width / 2.0);
        let out = from.max(to) + BOW;
        let path = format!("M{from:.1} {0:.1}C{out:.1} {0:.1} {out:.1} {1:.1} {to:.1} {1:.1}", a.y, b.y);
        (path, [out + 4.0 * CHARACTER, (a.y + b.y) / 2.0 + 4.0])
    } else {
        let (from, to) = (a.x + a.width / 2.0, b.x - b.width / 2.0);
        (format!("M{from:.1} {:.1}H{to:.1}", a.y), [(from + to) / 2.0, a.y - 7.0])
    };
    let _ = writeln!(svg, r#"<path d="{path}" fill="none" stroke="{FAULT}" stroke-width="2" stroke-dasharray="6 4"/>"#);
    text(svg, label, "conflict", FAULT, "normal");
}

fn text(svg: &mut String, [x, y]: [f64; 2], content: &str, colour: &str, weight: &str) {
    let content = escape(content);
    let _ = writeln!(svg, r#"<text x="{x:.1}" y="{y:.1}" fill="{colour}" font-weight="{weight}">{content}</text>"#);
}

fn widest(lines: &[String]) -> f64 {
    lines.iter().map(|line| line.chars().count()).max().unwrap_or(0) as f64 * CHARACTER
}

fn shorten(line: String) -> String {
    let line = printable(&line);
    if line.chars().count() > LONGEST_LINE {
        line.chars().take(LONGEST_LINE - 1).chain(['…']).collect()
    } else {
        line
    }
}

/// For text that is printable already. XML has no way to write the last two characters of the basic plane.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
