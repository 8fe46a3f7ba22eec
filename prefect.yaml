# `make serve` registers these. Runs never overlap, because the flow locks its checkout.
# There is no concurrency_limit: unlike that lock, its slot would outlive a killed run.
name: lddm

deployments:
  - name: nightly-quick
    entrypoint: flows/reproduce.py:reproduce
    parameters: {profile: quick, jobs: 2, regression_tolerance: 0.25}
    schedules: [{cron: "0 1 * * *", timezone: UTC}]
    work_pool: {name: lddm}

  - name: weekly-cpu
    entrypoint: flows/reproduce.py:reproduce
    parameters: {profile: cpu, jobs: 2, regression_tolerance: 0.25}
    schedules: [{cron: "0 3 * * 6", timezone: UTC}]
    work_pool: {name: lddm}
