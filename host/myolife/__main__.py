from myolife.cli import main

raise SystemExit(main())
