// Computes a light sample, which holds everything about a surface that changes slowly down a column.

// The points being lit, and the sums of the light on them so far.
struct LightSum {
    at: vec3f,
    normal: vec3f,
    look: vec3f,
    wet: f32,
    // The share of direct light that ambient occlusion lets through.
    direct_occlusion: f32,
    diffuse: vec3f,
    specular: vec3f,
    // The sum of the directions to the lights, weighted by their brightness. Relief is shaded as if lit from
    // there.
    dominant_direction: vec3f,
}

// Lights row `y` of a span. `reaching` has a bit for each of the column's lights that matters here.
fn illuminate(column_ray: ColumnRay, span: Span, reaching: u32, y: i32) -> LightSample {
    let surface = hit(column_ray, span, y);
    let look = normalize(surface.ray);
    var distance = SKY_DISTANCE;
    var sum: LightSum;
    if KIND != SKY {
        distance = surface.t * length(surface.ray);
        sum = ambient_light(span, surface, look);
        for (var i = 0u; i < sun_count(); i++) {
            let beside = sum.at
                + sum.normal * (SUN_SHADOW_OFFSET / view.ground_scale * (1.0 - abs(sum.normal.z)));
            add_light(&sum, suns[i].color, suns[i].toward, sun_shadow(suns[i], beside));
        }
    }
    var halos = vec3f(0.0);
    if has(HAS_LAMPS) && reaching != 0u {
        var rest = reaching;
        loop {
            let light = column_light(column_ray.x, firstTrailingBit(rest));
            halos += halo(light, look, distance);
            if KIND != SKY {
                add_lamp(&sum, light);
            }
            rest &= rest - 1u;
            if rest == 0u {
                break;
            }
        }
    }
    var sample: LightSample;
    if KIND == SKY {
        sample.transmittance = air_transmittance(column_ray.haze, 0.0, distance) * f32(span.kind == SKY);
        if view.panorama.stride == 0u {
            // The sky sinks into the fog towards the horizon, the more so the thicker the fog.
            sample.transmittance *= smoothstep01(
                look.z / (HORIZON_FOG + HORIZON_FOG_PER_DENSITY * view.fog_density)
            );
            sample.in_scatter = clouds(look) * sample.transmittance;
        }
    } else {
        sample = surface_sample(
            span,
            sum,
            air_transmittance(column_ray.haze, view.fog_density, distance) * span.fade,
        );
    }
    sample.in_scatter += halos + view.fog * (1.0 - sample.transmittance);
    return sample;
}

// Starts the sum with ambient light and lightning, and finds how wet and how occluded the point is.
fn ambient_light(span: Span, surface: Hit, look: vec3f) -> LightSum {
    let at = surface.ray * surface.t;
    let normal = surface.normal;
    let beside = ground_texel(at.xy + normal.xy * (WALL_GROUND_OFFSET + 0.5 / view.ground_scale), 0.5);
    let ground = filter_texels(Sampler(view.ground, vec2f(1.0)), beside + 1.0).color
        * f32(span.kind != CEILING);
    let wet = ground.r * view.wetness * select(WALL_WETNESS, 1.0, KIND == FLOOR);
    let contact = mix(CONTACT_SHADE, 1.0, smoothstep01((at.z - span.foot) / CONTACT_HEIGHT));
    let occlusion = select(select(1.0, contact, span.kind == WALL), ground.g, KIND == FLOOR);
    let shape = AMBIENT_BASE + AMBIENT_UP * normal.z + AMBIENT_SIDES * (abs(normal.x) - abs(normal.y));
    let ambient = (view.ambient * span.light + view.flash * ground.a) * (shape * occlusion);
    let dominant_direction = SKYLIGHT * (ambient.r + ambient.g + ambient.b);
    return LightSum(
        at,
        normal,
        look,
        wet,
        (1.0 - DIRECT_OCCLUSION) + DIRECT_OCCLUSION * occlusion,
        ambient,
        vec3f(0.0),
        dominant_direction,
    );
}

// Adds a point or spot light, with its falloff, cone and shadow.
fn add_lamp(sum: ptr<function, LightSum>, light: Light) {
    let offset = (*sum).at - light.position;
    let distance_squared = dot(offset, offset) + EPSILON;
    let inverse = inverseSqrt(distance_squared);
    let facing = KIND == PANEL || dot((*sum).normal, offset) < 0.0;
    let amount = select(
        0.0,
        falloff(light, distance_squared) * smoothstep01(cone(light, offset * inverse)),
        facing,
    );
    // Moving the point off its surface keeps the surface from shadowing itself.
    let raised = offset + (*sum).normal * (distance_squared * inverse * SHADOW_SLOPE_BIAS + SHADOW_BIAS);
    add_light(sum, light.color, -offset * inverse, amount * lamp_shadow(light, raised));
}

// Adds the diffuse and specular light from the unit direction `toward`.
fn add_light(sum: ptr<function, LightSum>, color: vec3f, toward: vec3f, reach: f32) {
    let normal = (*sum).normal;
    let amount = reach * (*sum).direct_occlusion;
    (*sum).diffuse += color
        * (amount * max(mix(dot(normal, toward), 1.0, select(0.0, PROP_WRAP, KIND == PANEL)), 0.0));
    (*sum).dominant_direction += toward * (amount * (color.r + color.g + color.b));
    // The highlight is GGX, with Schlick's approximations of Fresnel and of masking.
    let rough = mix(ROUGH_DRY, ROUGH_WET, (*sum).wet);
    let halfway = toward - (*sum).look;
    let length_squared = dot(halfway, halfway) + COARSE_EPSILON;
    let aligned = dot(normal, halfway);
    let lobe = aligned * aligned / length_squared * (rough * rough - 1.0) + 1.0;
    let incoming = max(dot(normal, toward), 0.0);
    let spread = lobe * lobe * (incoming + rough) * (abs(dot(normal, (*sum).look)) + rough);
    (*sum).specular += color
        * (amount * fresnel(0.5 * sqrt(length_squared)) * rough * rough * incoming * 0.25 / spread);
}

// Schlick's approximation of Fresnel reflectance.
fn fresnel(cosine: f32) -> f32 {
    let x = saturate(1.0 - cosine);
    return mix(REFLECTANCE, 1.0, x * x * x * x * x);
}

// Turns the finished sum into a sample. `transmittance` is that of the air between the point and the eye.
fn surface_sample(span: Span, sum: LightSum, transmittance: f32) -> LightSample {
    let leaning = vec2f(
        dot(sum.dominant_direction, normalize_or_zero(span.du)),
        dot(sum.dominant_direction, normalize_or_zero(span.dv)),
    );
    let gradient = clamp(
        leaning / (sum.diffuse.r + sum.diffuse.g + sum.diffuse.b + COARSE_EPSILON),
        vec2f(-MAX_LIGHT_GRADIENT),
        vec2f(MAX_LIGHT_GRADIENT),
    );
    var puddle = -1.0;
    if has(HAS_SHINE) && KIND == FLOOR {
        puddle = noise((sum.at.xy + view.eye.xy) * PUDDLE_SCALE).z + PUDDLE_WETNESS * sum.wet
            + PUDDLE_RAIN * view.puddles - PUDDLE_THRESHOLD;
    }
    return LightSample(
        sum.diffuse * transmittance,
        sum.specular * transmittance,
        vec3f(0.0),
        transmittance,
        gradient,
        sum.wet,
        puddle,
        fresnel(-sum.look.z) * transmittance,
    );
}
