// The atmosphere between the eye and a surface: fog, the haze of rain and the halos of lamps. The sky behind
// it is here too.

// The share of a surface's light that comes through `distance` of fog and rain.
fn air_transmittance(haze: vec4f, fog_density: f32, distance: f32) -> f32 {
    let starts = vec4f(HAZE_EDGES[0], HAZE_EDGES[1], HAZE_EDGES[2], HAZE_EDGES[3]);
    let within = clamp(vec4f(distance), starts, vec4f(starts.yzw, HAZE_EDGES[4])) - starts;
    return exp(-min(distance * fog_density + dot(within, haze), MAX_OPTICAL_DEPTH));
}

// The light that the air scatters along the unit ray `look`, up to `distance`. The inverse square is
// integrated in closed form; cone and shadow are taken where the ray passes nearest to the lamp.
fn halo(light: Light, look: vec3f, distance: f32) -> vec3f {
    let range_squared = dot(light.position, light.position);
    let along = dot(look, light.position);
    let offset = look * max(min(along, distance * HALO_STOP), 0.0) - light.position;
    let gap = dot(offset, offset);
    let inverse = light.inverse_range * (1.0 / HALO_REACH);
    let window = max(1.0 - gap * inverse * inverse, 0.0);
    let miss = max(range_squared - along * along, 0.0) + light.core;
    let ends = vec2f(distance - along, along);
    let swept = dot(ends, inverseSqrt((ends * ends + miss) * miss));
    // The cone's edge is softer than on the ground, because the ray crosses the cone rather than ends in it.
    let inside = smoothstep01(
        cone(light, offset * inverseSqrt(gap + COARSE_EPSILON)) * HALO_CONE_SLOPE + HALO_CONE_BIAS
    );
    let shaped = select(mix(HALO_SPILL, 1.0, inside), 1.0, light.cone_bias == 1.0);
    return light.color
        * (swept * window * window * window * light.halo * shaped * lamp_shadow(light, offset));
}

// The colour of the sky along the unit ray `look`: a sheet of cloud overhead, in front of a gradient.
fn clouds(look: vec3f) -> vec3f {
    let up = max(look.z, 0.0);
    let uv = look.xy * (CLOUD_HEIGHT / (up + CLOUD_CURVATURE));
    let bank = noise(uv + view.cloud_shift).x;
    let wisp = noise(uv * WISP_SCALE + WISP_DRIFT * view.cloud_shift).y;
    let density = CLOUD_BANK_SHARE * bank + CLOUD_WISP_SHARE * wisp;
    let excess = density + view.cloud_cover - CLOUD_THRESHOLD;
    let opacity = smoothstep01(excess * CLOUD_SHARPNESS + CLOUD_EDGE_OPACITY);
    let cover = opacity * min(view.cloud_cover * CLOUD_COVER_FADE, 1.0);
    // Thick cloud is darker than its edges.
    let lit = smoothstep01(CLOUD_THIN_LIGHT - CLOUD_ABSORPTION * density) * CLOUD_LIGHT_RANGE
        + CLOUD_MIN_LIGHT;
    let clear_sky = mix(view.horizon_color, view.zenith, smoothstep01(up * SKY_GRADIENT));
    return mix(
        clear_sky,
        mix(view.zenith * CLOUD_SHADE, view.cloud, lit),
        cover * smoothstep01(up * CLOUD_HORIZON_FADE),
    );
}
