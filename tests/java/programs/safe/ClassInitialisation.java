import java.util.HashMap;
import java.util.Map;

/** What a class's initialiser wrote is there for every thread that uses the class. */
public class ClassInitialisation {
    static int byMethod;
    static int byConstructor;
    static int bySubclass;
    static int byName;

    static class Holder {
        static final Box INSTANCE = Box.filled();
    }

    static class Table {
        static Map<String, int[]> rows = new HashMap<>();

        static {
            rows.put("first", new int[] {1});
        }
    }

    interface Constants {
        Box DEFAULT = Box.filled();
    }

    enum Colour {
        RED;

        int weight = 1;
    }

    static class Called {
        static {
            byMethod = 1;
        }

        static void touch() {}
    }

    static class Made {
        static {
            byConstructor = 1;
        }
    }

    static class Parent {
        static {
            bySubclass = 1;
        }
    }

    static class Child extends Parent {
        static void touch() {}
    }

    static class Named {
        static {
            byName = 1;
        }
    }

    static class Slow {
        static int value;

        static {
            Threads.task(() -> Thread.sleep(50)).run();
            value = 1;
        }
    }

    static void twice(Threads.Action use) throws Exception {
        Threads.inTurn(use, use);
    }

    public static void main(String[] args) throws Exception {
        twice(() -> Threads.check(Holder.INSTANCE.value == 1));
        twice(() -> Threads.check(Table.rows.get("first")[0] == 1));
        twice(() -> Threads.check(Constants.DEFAULT.value == 1));
        twice(() -> Threads.check(Colour.valueOf("RED").weight == 1));
        twice(() -> {
            Called.touch();
            Threads.check(byMethod == 1);
        });
        twice(() -> Threads.check(new Made() != null && byConstructor == 1));
        twice(() -> {
            Child.touch();
            Threads.check(bySubclass == 1);
        });
        twice(() -> Threads.check(Class.forName("ClassInitialisation$Named") != null && byName == 1));
        Threads.Action waitForIt = () -> Threads.check(Slow.value == 1);
        Threads.together(waitForIt, waitForIt);
    }
}
