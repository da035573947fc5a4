from heartward.cli import main

raise SystemExit(main())
