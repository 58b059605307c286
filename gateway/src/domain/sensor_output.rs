//! What a sensor's output means.

use catchment_input::decode_text;
use catchment_protocol::Value;

/// The most output that is read: far more than any number with its padding.
pub(crate) const MAX_BYTES: u64 = 4096;
const QUOTED_CHARS: usize = 60;

/// Reads a sensor's output. Empty output means that it detected nothing. Text around a number is a fault, since the
/// number may be an error code.
pub(crate) fn parse(bytes: &[u8], scale: f64) -> Result<Option<Value>, String> {
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("it gave more than {MAX_BYTES} bytes; make it give one number"));
    }
    // Decoding drops zeros at the end, and a file of zeros alone is not an empty one.
    let text = decode_text(bytes).ok().filter(|_| bytes.is_empty() || bytes.iter().any(|byte| *byte != 0));
    let text = text.ok_or("it gave bytes that are not text; make it give one number, such as 21.3")?;
    let text = text.trim();
    if text.is_empty() {
        return Ok(None);
    }
    let number = text.replace('\u{2212}', "-").parse::<f64>().ok();
    number.and_then(|number| Value::from_f64(number * scale)).map(Some).ok_or_else(|| {
        let quoted: String = text.chars().take(QUOTED_CHARS).collect();
        format!("it gave {quoted:?}; make it give one number with a decimal point and no unit, such as 21.3")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_keeps_its_digits_however_it_is_written_or_scaled() {
        for (text, scale, value) in [
            ("21300\n", 0.001, "21.3"),
            ("\u{feff} +21.30 \r\n\r\n", 1.0, "21.3"),
            ("\u{2212}4e2\n\0", 1.0, "-400"),
            ("100.653", 1000.0, "100653"),
            ("3", 0.1, "0.3"),
        ] {
            assert_eq!(parse(text.as_bytes(), scale), Ok(value.parse().ok()), "{text:?}");
        }
        assert_eq!(parse(b" \n", 1.0), Ok(None));
    }

    #[test]
    fn anything_else_is_a_fault() {
        let long = format!("1{}", " ".repeat(5000));
        for text in ["nan", "inf", "1e200", "21,3", "21.3 C", "1\n2", "error 5", "0x10", "\0\0", "2\x003", &long] {
            assert!(parse(text.as_bytes(), 1.0).is_err(), "{text:?}");
        }
    }
}
