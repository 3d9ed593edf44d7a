project:
  type: website
  output-dir: _docs
  render:
    - "nbs/**/*.ipynb"

execute:
  enabled: false

format:
  html:
    theme: cosmo
    toc: true

website:
  title: "autodiff_nb"
  page-navigation: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - nbs/index.ipynb
      - section: "Course"
        contents:
          - nbs/course/01_why.ipynb
          - nbs/course/02_forward.ipynb
          - nbs/course/03_reverse.ipynb
          - nbs/course/04_choosing.ipynb
      - section: "Manual"
        contents:
          - nbs/manual/01_interface.ipynb
          - nbs/manual/02_conventions.ipynb
          - nbs/manual/03_supported.ipynb
          - nbs/manual/04_jit.ipynb
          - nbs/manual/05_solvers.ipynb
          - nbs/manual/06_ml.ipynb
          - nbs/manual/07_backends.ipynb
          - nbs/manual/08_recipes.ipynb
          - nbs/manual/09_contributing.ipynb
      - section: "Experiments"
        contents:
          - nbs/experiments/00_performance.ipynb
          - nbs/experiments/01_thurber.ipynb
          - nbs/experiments/02_nist.ipynb
          - nbs/experiments/03_bratu.ipynb
          - nbs/experiments/10_linear_in_parallel.ipynb
          - nbs/experiments/11_small_network.ipynb
          - nbs/experiments/12_optimizers.ipynb
          - nbs/experiments/13_activations.ipynb
          - nbs/experiments/14_linear_against_neural.ipynb
          - nbs/experiments/15_hidden_sizes.ipynb
          - nbs/experiments/16_plain_flat_and_threaded.ipynb
          - nbs/experiments/17_profile_and_precision.ipynb
          - nbs/experiments/20_cuda_jacobian.ipynb
      - section: "Source: core"
        contents:
          - nbs/core/01_errors.ipynb
          - nbs/core/02_traces.ipynb
          - nbs/core/03_primitive.ipynb
          - nbs/core/04_shapes.ipynb
          - nbs/core/05_elementwise.ipynb
          - nbs/core/06_table.ipynb
          - nbs/core/07_regions.ipynb
          - nbs/core/08_slicing.ipynb
          - nbs/core/09_gathering.ipynb
          - nbs/core/10_products.ipynb
          - nbs/core/11_inspection.ipynb
      - section: "Source: modes"
        contents:
          - nbs/modes/01_forward.ipynb
          - nbs/modes/02_reverse.ipynb
          - nbs/modes/03_batch.ipynb
          - nbs/modes/04_recording.ipynb
      - section: "Source: NumPy"
        contents:
          - nbs/numpy_api/00_snapshots.ipynb
          - nbs/numpy_api/01_storage.ipynb
          - nbs/numpy_api/02_indexing.ipynb
          - nbs/numpy_api/03_operands.ipynb
          - nbs/numpy_api/04_handles.ipynb
          - nbs/numpy_api/05_dispatch.ipynb
          - nbs/numpy_api/06_basics.ipynb
          - nbs/numpy_api/07_ufuncs.ipynb
          - nbs/numpy_api/08_reductions.ipynb
          - nbs/numpy_api/09_arranging.ipynb
          - nbs/numpy_api/10_building.ipynb
          - nbs/numpy_api/11_diagonals.ipynb
          - nbs/numpy_api/12_selecting.ipynb
          - nbs/numpy_api/13_running.ipynb
          - nbs/numpy_api/14_sorting.ipynb
          - nbs/numpy_api/15_ufunc_methods.ipynb
          - nbs/numpy_api/16_statistics.ipynb
          - nbs/numpy_api/17_sparse_products.ipynb
          - nbs/numpy_api/18_contractions.ipynb
          - nbs/numpy_api/19_solving.ipynb
          - nbs/numpy_api/20_factorisations.ipynb
          - nbs/numpy_api/21_linalg.ipynb
          - nbs/numpy_api/22_curves.ipynb
          - nbs/numpy_api/23_attributes.ipynb
          - nbs/numpy_api/24_series.ipynb
          - nbs/numpy_api/25_special.ipynb
          - nbs/numpy_api/26_scipy_linalg.ipynb
          - nbs/numpy_api/27_structured_solves.ipynb
          - nbs/numpy_api/28_distances.ipynb
          - nbs/numpy_api/29_functions.ipynb
          - nbs/numpy_api/30_bytecode.ipynb
          - nbs/numpy_api/31_rewriting.ipynb
          - nbs/numpy_api/32_labels.ipynb
          - nbs/numpy_api/33_scope.ipynb
          - nbs/numpy_api/34_stand_ins.ipynb
          - nbs/numpy_api/35_callees.ipynb
          - nbs/numpy_api/36_aware.ipynb
      - section: "Source: transforms"
        contents:
          - nbs/transforms/01_trees.ipynb
          - nbs/transforms/02_boundary.ipynb
          - nbs/transforms/03_sweeps.ipynb
          - nbs/transforms/04_batching.ipynb
          - nbs/transforms/05_dense.ipynb
          - nbs/transforms/06_derivatives.ipynb
          - nbs/transforms/07_by_hand.ipynb
          - nbs/transforms/08_axes.ipynb
          - nbs/transforms/09_blocks.ipynb
          - nbs/transforms/10_calls.ipynb
          - nbs/transforms/11_opaque.ipynb
          - nbs/transforms/12_plain_calls.ipynb
          - nbs/transforms/13_user_rules.ipynb
          - nbs/transforms/14_replay.ipynb
          - nbs/transforms/15_checkpoint.ipynb
          - nbs/transforms/16_checking.ipynb
          - nbs/transforms/17_kinks.ipynb
          - nbs/transforms/18_strict.ipynb
          - nbs/transforms/19_draws.ipynb
          - nbs/transforms/20_linearization.ipynb
          - nbs/transforms/21_dependencies.ipynb
          - nbs/transforms/22_bounds.ipynb
          - nbs/transforms/23_patterns.ipynb
          - nbs/transforms/24_colouring.ipynb
          - nbs/transforms/25_sparse_results.ipynb
          - nbs/transforms/26_sparse.ipynb
          - nbs/transforms/27_pickling.ipynb
      - section: "Source: compiler"
        contents:
          - nbs/compiler/01_algebra.ipynb
          - nbs/compiler/02_gathers.ipynb
          - nbs/compiler/03_simplify.ipynb
          - nbs/compiler/04_indices.ipynb
          - nbs/compiler/05_loops.ipynb
          - nbs/compiler/06_repeats.ipynb
          - nbs/compiler/07_survey.ipynb
          - nbs/compiler/08_schedule.ipynb
          - nbs/compiler/09_expansions.ipynb
          - nbs/compiler/10_fuse.ipynb
      - section: "Source: backends"
        contents:
          - nbs/backends/00_interface.ipynb
          - nbs/backends/01_registry.ipynb
          - nbs/backends/02_pure.ipynb
          - nbs/backends/03_conditions.ipynb
          - nbs/backends/04_volatility.ipynb
          - nbs/backends/05_watch.ipynb
          - nbs/backends/06_devices.ipynb
          - nbs/backends/07_sharing.ipynb
          - nbs/backends/08_variants.ipynb
          - nbs/backends/09_jit.ipynb
          - nbs/backends/10_numba_calls.ipynb
          - nbs/backends/11_numba_jit.ipynb
          - nbs/backends/12_numba_native.ipynb
          - nbs/backends/13_suite.ipynb
          - nbs/backends/14_write_a_backend.ipynb
      - section: "Source: CPU backend"
        contents:
          - nbs/backends/cpu/01_ir.ipynb
          - nbs/backends/cpu/02_maths.ipynb
          - nbs/backends/cpu/03_operations.ipynb
          - nbs/backends/cpu/04_layout.ipynb
          - nbs/backends/cpu/05_kernels.ipynb
          - nbs/backends/cpu/06_machine.ipynb
          - nbs/backends/cpu/07_tapes.ipynb
          - nbs/backends/cpu/08_cache.ipynb
          - nbs/backends/cpu/09_library.ipynb
          - nbs/backends/cpu/10_threads.ipynb
          - nbs/backends/cpu/11_runtime.ipynb
          - nbs/backends/cpu/12_calls.ipynb
          - nbs/backends/cpu/13_entries.ipynb
          - nbs/backends/cpu/14_program.ipynb
      - section: "Source: CUDA backend"
        contents:
          - nbs/backends/cuda/01_device.ipynb
          - nbs/backends/cuda/02_statements.ipynb
          - nbs/backends/cuda/03_layout.ipynb
          - nbs/backends/cuda/04_kernels.ipynb
          - nbs/backends/cuda/05_cutting.ipynb
          - nbs/backends/cuda/06_machine.ipynb
          - nbs/backends/cuda/07_lowering.ipynb
          - nbs/backends/cuda/08_building.ipynb
          - nbs/backends/cuda/09_resident.ipynb
          - nbs/backends/cuda/10_tiles.ipynb
          - nbs/backends/cuda/11_program.ipynb
          - nbs/backends/cuda/12_assembly.ipynb
      - section: "Source: solvers"
        contents:
          - nbs/solvers/01_evaluation.ipynb
          - nbs/solvers/02_problem.ipynb
          - nbs/solvers/03_linear.ipynb
          - nbs/solvers/04_implicit.ipynb
          - nbs/solvers/05_safeguards.ipynb
          - nbs/solvers/06_newton.ipynb
          - nbs/solvers/07_finishing.ipynb
          - nbs/solvers/08_squares.ipynb
          - nbs/solvers/09_least_squares.ipynb
          - nbs/solvers/10_curve_fit.ipynb
          - nbs/solvers/11_curvature.ipynb
          - nbs/solvers/12_constraints.ipynb
          - nbs/solvers/13_minimize.ipynb
          - nbs/solvers/14_expressions.ipynb
          - nbs/solvers/15_command.ipynb
      - section: "Source: models"
        contents:
          - nbs/ml/00_interface.ipynb
          - nbs/ml/01_optimizers.ipynb
          - nbs/ml/02_data.ipynb
          - nbs/ml/03_steps.ipynb
          - nbs/ml/04_epochs.ipynb
          - nbs/ml/05_native.ipynb
          - nbs/ml/06_progress.ipynb
          - nbs/ml/07_training.ipynb
          - nbs/ml/08_files.ipynb
          - nbs/ml/09_models.ipynb
          - nbs/ml/10_networks.ipynb
      - section: "Source: explain"
        contents:
          - nbs/explain/01_notation.ipynb
          - nbs/explain/02_rows.ipynb
          - nbs/explain/03_tables.ipynb
          - nbs/explain/04_layout.ipynb
          - nbs/explain/05_drawing.ipynb
          - nbs/explain/06_compilation.ipynb
          - nbs/explain/07_trace.ipynb
      - nbs/api.ipynb
