# The settings of every.toml, as saved on Windows and indented by tabs.
gradient:
	mode: block
	memory: 1.5GB
	workers: 3
	local_order: forward
	diagnose: yes
	spill:
		dir: .
		limit: 2GiB
		codec: zstd
optimizer:
	method: least-squares
	lower: [-.inf, 0.5]
	upper: 10
	max_iterations: 200
	max_evaluations: 10_000
	max_time: 1h30m
	gradient_tolerance: 1e-8
	function_tolerance: 0,25
	loss: soft-l1
	loss_scale: 2.5
	solver: qr
model.name: bar
model.steps: 5000
