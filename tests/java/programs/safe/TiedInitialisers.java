import java.util.concurrent.ConcurrentHashMap;

/** These initialisers pass on what their thread has done before, in ways that are easy to overlook. */
public class TiedInitialisers {
    static final ThreadLocal<Box> MINE = new ThreadLocal<>();
    static Box source;

    static class FromThread {
        static final Box BOX = MINE.get();
    }

    static class First {
        static final Box BOX = source;
    }

    static class Second {
        static final Box BOX = First.BOX;
    }

    static class Outer {
        static final Box BOX = new Box();

        static {
            source = null;
            BOX.value = 1;
            Threads.check(Inner.BOX != null);
        }
    }

    static class Inner {
        static final Box BOX = Outer.BOX;
    }

    static class Registry {
        static final ConcurrentHashMap<String, Box> ALL = new ConcurrentHashMap<>();
    }

    static class Plugin {
        static final Box OWN = new Box();

        static {
            Registry.ALL.put("plugin", Holder.BOX);
        }
    }

    static class Holder {
        static final Box BOX = new Box();
    }

    static class Reflected {
        static final Box BOX = source;
    }

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            MINE.set(Box.filled());
            Threads.check(FromThread.BOX != null);
        }, () -> Threads.check(FromThread.BOX.value == 1));

        Threads.inTurn(() -> {
            source = Box.filled();
            Threads.check(First.BOX != null && First.BOX == Second.BOX);
        }, () -> Threads.check(Second.BOX.value == 1));

        Threads.inTurn(() -> {
            source = Box.filled();
            Threads.check(Reflected.BOX != null);
        }, () -> Threads.check(((Box) Reflected.class.getDeclaredField("BOX").get(null)).value == 1));

        Threads.inTurn(() -> Threads.check(Outer.BOX != null), () -> Threads.check(Inner.BOX.value == 1));

        Threads.inTurn(() -> {
            Holder.BOX.value = 1;
            Threads.check(Plugin.OWN != null);
        }, () -> Threads.check(Registry.ALL.get("plugin").value == 1));
    }
}
