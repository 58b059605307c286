//! Places in a field.

/// A place, in centimetres from whatever origin the field's owner chose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Position {
    /// Centimetres along the first axis.
    pub x_cm: i32,
    /// Centimetres along the second axis.
    pub y_cm: i32,
}

impl Position {
    /// The nearest position. `None` unless both numbers are within about 21,000 km of the origin.
    pub fn from_metres(x: f64, y: f64) -> Option<Self> {
        Some(Self { x_cm: centimetres(x)?, y_cm: centimetres(y)? })
    }

    /// Metres along the first axis.
    pub fn x_metres(self) -> f64 {
        f64::from(self.x_cm) / 100.0
    }

    /// Metres along the second axis.
    pub fn y_metres(self) -> f64 {
        f64::from(self.y_cm) / 100.0
    }
}

fn centimetres(metres: f64) -> Option<i32> {
    // `core` has no `round`; the cast cuts towards zero.
    let rounded = metres * 100.0 + 0.5f64.copysign(metres);
    (rounded.abs() <= f64::from(i32::MAX)).then_some(rounded as i32)
}

/// A rectangle along the axes, its edges included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Region {
    min: Position,
    max: Position,
}

impl Region {
    /// The rectangle with these opposite corners.
    pub fn new(a: Position, b: Position) -> Self {
        Self {
            min: Position { x_cm: a.x_cm.min(b.x_cm), y_cm: a.y_cm.min(b.y_cm) },
            max: Position { x_cm: a.x_cm.max(b.x_cm), y_cm: a.y_cm.max(b.y_cm) },
        }
    }

    /// The corner with the lowest coordinates.
    pub fn min(&self) -> Position {
        self.min
    }

    /// The corner with the highest coordinates.
    pub fn max(&self) -> Position {
        self.max
    }

    /// Whether the position is inside or on an edge.
    pub fn contains(&self, position: Position) -> bool {
        (self.min.x_cm..=self.max.x_cm).contains(&position.x_cm)
            && (self.min.y_cm..=self.max.y_cm).contains(&position.y_cm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn metres_round_to_the_nearest_centimetre() {
        assert_eq!(Position::from_metres(0.29, -1.006), Some(Position { x_cm: 29, y_cm: -101 }));
        assert_eq!(Position::from_metres(f64::NAN, 0.0), None);
        assert_eq!(Position::from_metres(0.0, 3e7), None);
    }
}
