# `make serve` registers these. The flow also locks its checkout, so the two never overlap.
name: lddm

deployments:
  - name: nightly-quick
    entrypoint: flows/reproduce.py:reproduce
    parameters: {profile: quick, jobs: 2, regression_tolerance: 0.25}
    schedules: [{cron: "0 1 * * *", timezone: UTC}]
    concurrency_limit: {limit: 1, collision_strategy: ENQUEUE}
    work_pool: {name: lddm}

  - name: weekly-cpu
    entrypoint: flows/reproduce.py:reproduce
    parameters: {profile: cpu, jobs: 2, regression_tolerance: 0.25}
    schedules: [{cron: "0 3 * * 6", timezone: UTC}]
    concurrency_limit: {limit: 1, collision_strategy: ENQUEUE}
    work_pool: {name: lddm}
