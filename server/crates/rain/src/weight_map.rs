//! A working image of rain weights, on which zones are painted and then softened.

use std::ops::Range;

use glam::Vec2;
use raincast_world::map::{Zone, ZoneShape};

/// Rain weights stretched over the ground plan, row by row. Its pixels need not be square.
#[derive(Clone, Debug)]
pub(crate) struct WeightMap {
    pub origin: Vec2,
    /// The size of the ground that it covers, in units.
    pub extent: Vec2,
    pub width: usize,
    pub height: usize,
    pub data: Vec<u8>,
}

impl WeightMap {
    /// The size of a pixel in units.
    pub fn pixel(&self) -> Vec2 {
        self.extent / self.size()
    }

    fn size(&self) -> Vec2 {
        Vec2::new(self.width as f32, self.height as f32)
    }

    /// Samples `width` by `height` texels of size `step`, starting from the origin. Each takes the pixel
    /// under its centre.
    pub fn resample(&self, width: usize, height: usize, step: Vec2) -> Vec<u8> {
        let ratio = step / self.pixel();
        let nearest = |i: usize, ratio: f32, len: usize| (((i as f32 + 0.5) * ratio) as usize).min(len - 1);
        let columns: Vec<usize> = (0..width).map(|x| nearest(x, ratio.x, self.width)).collect();
        let mut data = Vec::with_capacity(width * height);
        for y in 0..height {
            let row = &self.data[nearest(y, ratio.y, self.height) * self.width..][..self.width];
            data.extend(columns.iter().map(|&x| row[x]));
        }
        data
    }

    /// The same ground with another number of pixels.
    pub fn resized(&self, width: usize, height: usize) -> Self {
        let data = self.resample(width, height, self.extent / Vec2::new(width as f32, height as f32));
        Self { width, height, data, ..*self }
    }

    /// Sets the pixels whose centres lie in the zone.
    pub fn paint(&mut self, zone: &Zone) {
        let pixel = self.pixel();
        let mut crossings = Vec::new();
        for (y, row) in self.data.chunks_exact_mut(self.width).enumerate() {
            crossings.clear();
            add_crossings(&zone.shape, self.origin.y + (y as f32 + 0.5) * pixel.y, &mut crossings);
            crossings.sort_by(f32::total_cmp);
            let column = |x: f32| (((x - self.origin.x) / pixel.x - 0.5).ceil() as usize).min(self.width);
            for pair in crossings.chunks_exact(2) {
                row[column(pair[0])..column(pair[1])].fill(zone.intensity);
            }
        }
    }

    /// Replaces each square with sides of `side` units by its mean.
    pub fn pixelise(&mut self, side: f32) {
        let block = (side / self.pixel()).round().clamp(Vec2::ONE, self.size());
        let (across, down) = (block.x as usize, block.y as usize);
        for band in self.data.chunks_mut(self.width * down) {
            for left in (0..self.width).step_by(across) {
                let columns: Range<usize> = left..(left + across).min(self.width);
                let count = columns.len() * band.len() / self.width;
                let rows = band.chunks_exact(self.width);
                let sum: usize = rows.flat_map(|row| &row[columns.clone()]).map(|&w| usize::from(w)).sum();
                let mean = ((sum + count / 2) / count) as u8;
                band.chunks_exact_mut(self.width).for_each(|row| row[columns.clone()].fill(mean));
            }
        }
    }

    /// A nearly Gaussian blur, from three box filters that each reach `reach` units either way.
    pub fn blur(&mut self, reach: f32) {
        // The radius is capped because across a very thin map it could be millions of pixels.
        let radius = (reach / self.pixel()).round().min(self.size());
        let mut line = Vec::new();
        let mut filtered = Vec::new();
        let axes = [
            (self.height, self.width, self.width, 1, radius.x),
            (self.width, 1, self.height, self.width, radius.y),
        ];
        for (lines, line_stride, len, stride, radius) in axes {
            for start in (0..lines).map(|i| i * line_stride) {
                line.clear();
                line.extend((0..len).map(|i| f32::from(self.data[start + i * stride])));
                for _ in 0..3 {
                    box_filter(&line, radius as usize, &mut filtered);
                    std::mem::swap(&mut line, &mut filtered);
                }
                for (i, value) in line.iter().enumerate() {
                    self.data[start + i * stride] = (value + 0.5) as u8;
                }
            }
        }
    }
}

/// Adds each x at which the outline crosses the line at `y`. Inside is by the even-odd rule.
fn add_crossings(shape: &ZoneShape, y: f32, crossings: &mut Vec<f32>) {
    match shape {
        ZoneShape::Circle { center, radius } => {
            let squared = radius * radius - (y - center[1]).powi(2);
            if squared > 0.0 {
                crossings.extend([center[0] - squared.sqrt(), center[0] + squared.sqrt()]);
            }
        }
        ZoneShape::Rectangle { min, max } => {
            if (min[1] <= y) != (max[1] <= y) {
                crossings.extend([min[0], max[0]]);
            }
        }
        ZoneShape::Polygon { points } => {
            for (a, b) in points.iter().zip(points.iter().cycle().skip(1)) {
                if (a[1] <= y) != (b[1] <= y) {
                    crossings.push(a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]));
                }
            }
        }
    }
}

/// A running mean. The ends repeat outwards, so that the rain does not thin at the map's edge.
fn box_filter(line: &[f32], radius: usize, out: &mut Vec<f32>) {
    let at = |i: usize| line[i.min(line.len() - 1)];
    let mut sum = line[0] * radius as f32 + (0..=radius).map(at).sum::<f32>();
    let scale = 1.0 / (2 * radius + 1) as f32;
    out.clear();
    out.extend((0..line.len()).map(|i| {
        let mean = sum * scale;
        sum += at(i + radius + 1) - at(i.saturating_sub(radius));
        mean
    }));
}
