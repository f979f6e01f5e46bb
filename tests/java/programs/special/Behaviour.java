/** What a program sees of its JVM is as without the recorder. */
public class Behaviour {
    static class Flag {
        volatile boolean isSet;
    }

    static int depth(int left) {
        return left == 0 ? 0 : 1 + depth(left - 1);
    }

    public static void main(String[] args) throws Exception {
        Threads.Action recurse = () -> Threads.check(depth(9000) == 9000);
        recurse.run();
        Threads.together(recurse);

        // Every second object is asked, as when each job has a part.
        int odd = 0;
        for (int i = 0; i < 1000; i++) {
            odd += new Object().hashCode() & 1;
            new Object();
        }
        Threads.check(odd > 300 && odd < 700);

        Flag none = args.length > 0 ? new Flag() : null;
        try {
            none.isSet = true;
        } catch (NullPointerException expected) {
            Threads.check(expected.getMessage().startsWith("Cannot assign field \"isSet\""));
        }
    }
}
