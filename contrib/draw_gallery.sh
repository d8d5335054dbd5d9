#!/usr/bin/env bash
# Runs all examples, and draws the pictures of docs/ anew. It needs build/xhdg_cd.
set -euo pipefail
cd "$(dirname "$0")/.."
top=$PWD
mkdir -p docs/pictures output

# draw EXAMPLE PICTURE [OPTIONS OF PLOT]
draw() {
  build/xhdg_cd "prm/$1.prm"
  contrib/plot "output/$1" "${@:3}"
  cp "output/$1/$2.png" "docs/pictures/$1.png"
}

draw circle_diffusive convergence
draw fibre_array sweep
draw insulated_wire sweep
draw best_fins shapes
draw pironneau shapes
draw cooling_curve design
draw pulse lines
draw reflow_oven history
draw hot_sphere field --slice 0
draw hot_sphere_flow field --window 0 2.5 -1 2.25
for example in circle_convective peanut ball pipe_in_duct smith_hutton plume cooling_ball \
  heat_sink gyroid perforated_plate conjugate_heat hemker l_shape pulsed_spot touching_grains \
  radiating_fin catalyst_pellet melting composite_tensor heat_sink_flow plume_flow \
  heated_cavity cylinder sphere_array finned_sleeve grain_scan insulated_pipe; do
  draw "$example" field
done
for example in cold_plate water_block exchanger branching_vessel filter; do
  draw "$example" cutaway --cutaway
done

for example in piston stirred_tank melting_ice calcite settling_sphere sprung_cylinder; do
  build/xhdg_cd "prm/$example.prm"
  contrib/plot "output/$example" --frames 11
  cp "output/$example/animation.gif" "docs/pictures/$example.gif"
done

cd output
shapes=('-ball(0.5, 0.5, 0.25)' 'min(ball(0.35, 0.4, 0.3), box(0.4, 0.4, 0.9, 0.9))'
        'max(box(0.1, 0.1, 0.9, 0.9), -ball(0.9, 0.9, 0.5))' 'abs(ball(0.5, 0.5, 0.35)) - 0.1'
        'cylinder(0.2, 0.3, 0.8, 0.7, 0.15)' '-ball(rint(4*x)/4, rint(4*y)/4, 0.08)')
for i in "${!shapes[@]}"; do
  "$top/build/xhdg_cd" /dev/null --set "Boundary shape/Level set=${shapes[i]}" \
    --set "Boundary shape/Condition=dirichlet" --set Equation/Source=1 --set Mesh/Cells=32 \
    --set "Output/Directory=shape-$i"
  "$top/contrib/plot" "shape-$i"
done
/usr/bin/python3 - "$top/docs/pictures/shapes.png" "${shapes[@]}" <<'PYTHON'
import sys
from matplotlib import figure, image
sheet = figure.Figure(figsize=(12, 7.6), layout="constrained")
for i, (axis, title) in enumerate(zip(sheet.subplots(2, 3).flat, sys.argv[2:])):
    axis.imshow(image.imread(f"shape-{i}/field.png"))
    axis.set_title(title, fontsize="small", family="monospace")
    axis.axis("off")
sheet.savefig(sys.argv[1], dpi=80)
PYTHON
