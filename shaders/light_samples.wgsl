// Light is computed at a few rows of each span, and interpolated between them.

// The light at one point of a span.
struct LightSample {
    // The light on the surface, times the transmittance.
    diffuse: vec3f,
    // The light that the surface reflects to the eye, times the transmittance.
    specular: vec3f,
    // The light that the air scatters towards the eye.
    in_scatter: vec3f,
    // The share of the surface's light that gets through the air.
    transmittance: f32,
    // How the diffuse light changes as the surface tilts along u and v.
    gradient: vec2f,
    wet: f32,
    // The depth of standing water; negative where there is none.
    puddle: f32,
    // A floor's Fresnel reflectance, times the transmittance.
    fresnel: f32,
}

// The light that lies `share` of the way from `a` to `b`.
fn interpolate(a: LightSample, b: LightSample, share: f32) -> LightSample {
    let rest = mix(
        vec4f(a.transmittance, a.wet, a.puddle, a.fresnel),
        vec4f(b.transmittance, b.wet, b.puddle, b.fresnel),
        share,
    );
    let diffuse = mix(a.diffuse, b.diffuse, share);
    let specular = mix(a.specular, b.specular, share);
    return LightSample(
        diffuse,
        specular,
        mix(a.in_scatter, b.in_scatter, share),
        rest.x,
        mix(a.gradient, b.gradient, share),
        rest.y,
        rest.z,
        rest.w,
    );
}
